// Package table lets package mutex find a Mutex's queue. A Mutex is one word and holds no
// pointer, so the table gives the queue a number, which the word can hold.
//
// No call waits for another, and an empty table keeps no memory.
package table

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/memory/witness"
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

// Slot names one claim. Two claims of a key never have the same Slot, unless 2^48
// others have come between them.
//
//	bits   meaning
//	0-10   an index of Table.slots, in the key's bucket
//	11     set if the value is in the bucket's tree instead
//	12-59  a serial number, which wraps around
type Slot uint64

const (
	inTree      Slot = 1 << 11
	serialShift      = 12
	maxSlot     Slot = 1<<60 - 1
)

func (s Slot) index() int { return int(s % inTree) }

// New returns a table of so many buckets: a power of two, up to 256.
func New[T any](mem *safemem.Memory, buckets int) *Table[T] {
	return &Table[T]{make([]atomic.Pointer[T], buckets*width), make([]bucket[T], buckets), witness.New(mem, "table")}
}

// hash has the key's bucket in its top byte, and then its path through that bucket's tree.
func hash(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 }

func pathOf(key uint64) uint64 { return hash(key) << 8 }

// newSlot returns a Slot with the bucket's next serial number.
func (b *bucket[T]) newSlot(index int) Slot {
	return Slot(b.claims.Add(1)<<serialShift)&maxSlot | Slot(index)
}

// Claim puts value in a free slot.
func (t *Table[T]) Claim(key uint64, value *T) Slot {
	t.hide()
	defer t.show()
	first := int(hash(key)>>56) * width & (len(t.slots) - 1)
	b := &t.buckets[first/width]
	for i := first; i < first+width; i++ {
		t.witness.Write()
		if t.slots[i].CompareAndSwap(nil, value) {
			return b.newSlot(i)
		}
	}
	slot := b.newSlot(first) | inTree
	t.change(b, func(tree *node[T]) *node[T] { return tree.with(pathOf(key), slot, value) })
	return slot
}

// Find returns the value in slot. Once that has been freed, it returns nil or any
// other value.
func (t *Table[T]) Find(key uint64, slot Slot) (value *T) {
	t.hide()
	t.witness.Read()
	if slot&inTree == 0 {
		value = t.slots[slot.index()].Load()
	} else {
		value = t.buckets[slot.index()/width].tree.Load().find(pathOf(key), slot)
	}
	t.show()
	return value
}

// Free undoes a Claim. It may allocate.
func (t *Table[T]) Free(key uint64, slot Slot) {
	t.hide()
	defer t.show()
	if slot&inTree == 0 {
		t.witness.Write()
		t.slots[slot.index()].Store(nil)
		return
	}
	t.change(&t.buckets[slot.index()/width], func(tree *node[T]) *node[T] { return tree.without(pathOf(key), slot) })
}

// change replaces b's tree with an edited copy. It starts again if another call was quicker.
func (t *Table[T]) change(b *bucket[T], edit func(*node[T]) *node[T]) {
	for {
		t.witness.Read()
		tree := b.tree.Load()
		t.witness.Write()
		if b.tree.CompareAndSwap(tree, edit(tree)) {
			return
		}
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
