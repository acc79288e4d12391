// Package table gives a pointer a number, so that a word with no pointer in it can
// lead to one. No call waits for another, and an empty table keeps no memory.
package table

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Table is a set of buckets, among which a key's hash picks. A value takes one of its
// bucket's slots, or else the first free node on the hash's path through the bucket's tree.
type Table[T any] struct {
	slots   []atomic.Pointer[T] // width for each bucket
	buckets []bucket[T]
	witness *witness.Witness
}

type bucket[T any] struct {
	claims atomic.Uint64
	tree   atomic.Pointer[node[T]]
	_      [48]byte // fills a cache line
}

const width = 8

// Slot names one claim. No two claims of a key have the same.
//
//	bits   meaning
//	0-10   an index of Table.slots, in the key's bucket
//	11-20  0 if the value is there; else 1 more than its depth in the tree
//	21-60  a serial number
type Slot uint64

func (s Slot) index() int { return int(s & 0x7ff) }
func (s Slot) depth() int { return int(s>>11&0x3ff) - 1 }

// New returns a table of so many buckets: a power of two, up to 256.
func New[T any](mem *safemem.Memory, buckets int) *Table[T] {
	return &Table[T]{make([]atomic.Pointer[T], buckets*width), make([]bucket[T], buckets), witness.New(mem, "table")}
}

// hash has the bucket in its top byte, and then the path.
func hash(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 }

// Claim puts value in a free slot.
func (t *Table[T]) Claim(key uint64, value *T) Slot {
	t.hide()
	defer t.show()
	first := int(hash(key)>>56) * width & (len(t.slots) - 1)
	b := &t.buckets[first/width]
	for i := first; i < first+width; i++ {
		t.witness.Write()
		if t.slots[i].CompareAndSwap(nil, value) {
			return Slot(b.claims.Add(1)%(1<<40)<<21) | Slot(i)
		}
	}
	for path := hash(key) << 8; ; {
		t.witness.Read()
		tree := b.tree.Load()
		depth := 0
		for tree.at(path, depth) != nil {
			depth++
		}
		t.witness.Write()
		if b.tree.CompareAndSwap(tree, tree.with(path, depth, value)) {
			return Slot(b.claims.Add(1)%(1<<40)<<21) | Slot((depth+1)<<11|first)
		}
	}
}

// Find returns the value in slot. Once that has been freed, it returns nil or any
// other value.
func (t *Table[T]) Find(key uint64, slot Slot) *T {
	t.hide()
	defer t.show()
	t.witness.Read()
	if slot.depth() < 0 {
		return t.Guess(slot)
	}
	return t.buckets[slot.index()/width].tree.Load().at(hash(key)<<8, slot.depth())
}

// Guess is Find for a value that is not in a tree, as nearly none is. For another, it
// returns nil or any value. It inlines, and is not hidden from the race detector.
func (t *Table[T]) Guess(slot Slot) *T { return t.slots[slot.index()].Load() }

// Free undoes a Claim. It may allocate.
func (t *Table[T]) Free(key uint64, slot Slot) {
	t.hide()
	defer t.show()
	if slot.depth() < 0 {
		t.witness.Write()
		t.slots[slot.index()].Store(nil)
		return
	}
	for b, freed := &t.buckets[slot.index()/width], false; !freed; {
		t.witness.Read()
		tree := b.tree.Load()
		t.witness.Write()
		freed = b.tree.CompareAndSwap(tree, tree.with(hash(key)<<8, slot.depth(), nil))
	}
}

// hide keeps the table from the race detector, which must not order the users of
// unrelated keys. But it must see the explorer switch threads.
func (t *Table[T]) hide() {
	if race.Enabled && t.witness == nil {
		race.Disable()
	}
}

func (t *Table[T]) show() {
	if race.Enabled && t.witness == nil {
		race.Enable()
	}
}
