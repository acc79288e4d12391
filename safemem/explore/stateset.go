package explore

import "slices"

// pile is a list that grows in chunks, so that growing never holds two copies.
type pile[T uint8 | label | uint32] struct {
	chunks []*[chunk]T
	len    int
}

const chunk = 1 << 14

func (p *pile[T]) push(v T) {
	if p.len == len(p.chunks)*chunk {
		p.chunks = append(p.chunks, new([chunk]T))
	}
	p.chunks[p.len/chunk][p.len%chunk] = v
	p.len++
}

func (p *pile[T]) at(i uint32) T { return p.chunks[i/chunk][i%chunk] }

// stateSet numbers packed states. It keeps them whole, so no two are confused.
type stateSet struct {
	words  int
	chunks [][]uint64
	len    uint32

	// slots is an open-addressed table. A slot is 0, or has the top half of a
	// state's hash above its number plus one.
	slots []uint64
}

func newStateSet(words int) *stateSet { return &stateSet{words: words, slots: make([]uint64, 1024)} }

// bytes counts the table as it will be while it next grows.
func (s *stateSet) bytes() int64 { return 8 * (int64(s.len)*int64(s.words) + 3*int64(len(s.slots))) }

func (s *stateSet) at(i uint32) []uint64 {
	return s.chunks[i/chunk][int(i%chunk)*s.words:][:s.words]
}

func (s *stateSet) add(state []uint64) (number uint32, isNew bool) {
	var hash uint64
	for _, word := range state {
		hash = mix(hash, word)
	}
	hash >>= 32
	mask := uint64(len(s.slots) - 1)
	i := hash & mask
	for ; s.slots[i] != 0; i = (i + 1) & mask {
		if known := uint32(s.slots[i]) - 1; s.slots[i]>>32 == hash && slices.Equal(s.at(known), state) {
			return known, false
		}
	}
	if s.len%chunk == 0 {
		s.chunks = append(s.chunks, make([]uint64, chunk*s.words))
	}
	copy(s.at(s.len), state)
	s.len++
	if s.slots[i] = hash<<32 | uint64(s.len); int(s.len) > len(s.slots)/4*3 {
		s.grow()
	}
	return s.len - 1, true
}

func (s *stateSet) grow() {
	old := s.slots
	s.slots = make([]uint64, 2*len(old))
	mask := uint64(len(s.slots) - 1)
	for _, slot := range old {
		if slot != 0 {
			i := slot >> 32 & mask
			for s.slots[i] != 0 {
				i = (i + 1) & mask
			}
			s.slots[i] = slot
		}
	}
}

// mix folds word into hash.
func mix(hash, word uint64) uint64 {
	hash = (hash ^ word + 0x9e3779b97f4a7c15) * 0xbf58476d1ce4e5b9
	hash = (hash ^ hash>>29) * 0x94d049bb133111eb
	return hash ^ hash>>32
}
