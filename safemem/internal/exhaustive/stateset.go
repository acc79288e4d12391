package exhaustive

import (
	"math"
	"math/bits"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// stateSet numbers packed states. It keeps them whole, so no two are confused, and
// in chunks, so that growing never holds two copies.
type stateSet struct {
	words  int
	chunks [][]uint64
	len    uint32

	// slots is an open-addressed table. A slot is 0, or has a state's number plus
	// one, and some of its hash in the bits above.
	slots []uint32
}

const chunk = 1 << 12

func newStateSet(words int) *stateSet { return &stateSet{words: words, slots: make([]uint32, 64)} }

func (s *stateSet) full() bool { return int(s.len) >= len(s.slots)/4*3 }

// bytes counts the table twice over and more if the next state will make it grow.
func (s *stateSet) bytes() int64 {
	table := 4 * int64(len(s.slots))
	if s.full() {
		table *= 3
	}
	return 8*int64(s.len)*int64(s.words) + table
}

func (s *stateSet) at(i uint32) []uint64 {
	return s.chunks[i/chunk][int(i%chunk)*s.words:][:s.words]
}

// probe returns the slot that has state, or the empty one that should, and the part
// of the hash for that.
func (s *stateSet) probe(state []uint64) (slot *uint32, tag uint32) {
	var hash uint64
	for _, word := range state {
		hash = thread.Mix(hash, word)
	}
	mask := uint32(len(s.slots) - 1)
	tag = uint32(hash>>32) << bits.Len32(mask)
	for i := uint32(hash); ; i++ {
		slot = &s.slots[i&mask]
		if *slot == 0 || *slot&^mask == tag && slices.Equal(s.at(*slot&mask-1), state) {
			return slot, tag
		}
	}
}

const absent = math.MaxUint32

// find returns the number of a state, or absent.
func (s *stateSet) find(state []uint64) uint32 {
	slot, _ := s.probe(state)
	return *slot&uint32(len(s.slots)-1) - 1
}

func (s *stateSet) add(state []uint64) (isNew bool) {
	if s.full() {
		s.slots = make([]uint32, 2*len(s.slots))
		for i := range s.len {
			slot, tag := s.probe(s.at(i))
			*slot = tag | (i + 1)
		}
	}
	slot, tag := s.probe(state)
	if *slot != 0 {
		return false
	}
	if s.len%chunk == 0 {
		s.chunks = append(s.chunks, make([]uint64, chunk*s.words))
	}
	copy(s.at(s.len), state)
	s.len++
	*slot = tag | s.len
	return true
}
