package keyed

import (
	"math/bits"

	"github.com/fairlock/fairlock/internal/mutex"
)

// wish is one key of a call of Reserve.
type wish[K comparable] struct {
	hash  uint64
	entry *entry[K] // nil if the key was listed before
}

// Reserve takes the places of the unused t. It holds the guards of all their shards
// meanwhile, so two tickets stand in the same order on every key that they share.
func (m *Keyed[K]) Reserve(k *mutex.Kind, t *mutex.Ticket, read, write []K) {
	keyAt := func(i int) K { // writes come first, so that they win over reads
		if i < len(write) {
			return write[i]
		}
		return read[i-len(write)]
	}
	shards := m.all()
	wishes := make([]wish[K], 0, 8)
	var needed uint64 // a set of shards
	for i := range len(write) + len(read) {
		h := hash(k, keyAt(i))
		wishes = append(wishes, wish[K]{hash: h})
		needed |= 1 << indexOf(shards, h)
	}
	t.Begin(k, shards[0].mem, len(wishes))

	for rest := needed; rest != 0; rest &= rest - 1 { // in one order, or two calls could deadlock here
		shards[bits.TrailingZeros64(rest)].guard.Lock()
	}
	for i := range wishes {
		w := &wishes[i]
		s := &shards[indexOf(shards, w.hash)]
		e := s.use(k, keyAt(i), w.hash)
		if e.listed {
			s.drop(e)
			continue
		}
		e.listed = true
		w.entry = e
	}
	for i, w := range wishes {
		if w.entry != nil {
			w.entry.listed = false
			t.Add(w.entry.mutex, i >= len(write), w.entry)
		}
	}
	for rest := needed; rest != 0; rest &= rest - 1 {
		shards[bits.TrailingZeros64(rest)].guard.Unlock()
	}
	t.End()
}
