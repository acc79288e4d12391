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
//
// It reports false, and takes no place, if t would have to wait for a key for which
// maxWaiters calls wait already.
func (m *Keyed[K]) Reserve(d *mutex.Driver, t *mutex.Ticket, read, write []K, maxWaiters int) (reserved bool) {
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
		h := hash(d, keyAt(i))
		wishes = append(wishes, wish[K]{hash: h})
		needed |= 1 << indexOf(shards, h)
	}
	t.Begin(d, shards[0].mem, len(wishes))

	for rest := needed; rest != 0; rest &= rest - 1 { // in one order, or two calls could deadlock here
		shards[bits.TrailingZeros64(rest)].guard.Lock()
	}
	for i := range wishes {
		w := &wishes[i]
		s := &shards[indexOf(shards, w.hash)]
		e := s.use(d, keyAt(i), w.hash)
		if e.listed {
			s.drop(e)
			continue
		}
		e.listed = true
		w.entry = e
	}
	reserved = true
	for i, w := range wishes {
		if w.entry != nil {
			w.entry.listed = false
			reserved = reserved && t.Add(w.entry.mutex, i >= len(write), maxWaiters, w.entry)
		}
	}
	if !reserved { // the guards are still held, so no other ticket has seen these places
		t.Abandon()
		for _, w := range wishes {
			if w.entry != nil {
				w.entry.shard.drop(w.entry)
			}
		}
	}
	for rest := needed; rest != 0; rest &= rest - 1 {
		shards[bits.TrailingZeros64(rest)].guard.Unlock()
	}
	if reserved {
		t.End()
	}
	return reserved
}
