// Package table gives a pointer a number, so that a word with no pointer in it can
// lead to one. No call waits for another, and an empty table keeps no memory.
package table

import (
	"math/bits"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Table is a tree of slots. A key's hash picks a root and then each child, and a
// value takes the first free slot on that path.
type Table[T any] struct {
	roots   []root[T]
	witness *witness.Witness
}

type root[T any] struct {
	node[T]
	claims atomic.Uint64
	_      [48]byte // fills two cache lines
}

type node[T any] struct {
	slots    [width]atomic.Pointer[T]
	children [width]atomic.Pointer[node[T]]

	// users counts the claims whose paths enter this node, unless it is a root. Once
	// it has fallen to 0 it never rises, and anyone may unlink the node.
	users atomic.Int32
}

const width = 4

// Slot names one claim. No two claims of a key have the same.
//
//	bits   meaning
//	0-1    the index in the node
//	2-9    the root
//	10-19  the node's depth
//	20-59  a serial number
type Slot uint64

func (s Slot) index() int { return int(s % width) }
func (s Slot) root() int  { return int(s >> 2 & 0xff) }
func (s Slot) depth() int { return int(s >> 10 & 0x3ff) }

// New returns a table of so many roots: a power of two, up to 256.
func New[T any](mem *safemem.Memory, roots int) *Table[T] {
	return &Table[T]{roots: make([]root[T], roots), witness: witness.New(mem, "table")}
}

// path is what is left of a key's hash, with the next bits on top.
type path uint64

func hash(key uint64) path { return path(key * 0x9e3779b97f4a7c15) }

func pathOf(key uint64) path { return hash(key) << 8 }

func (p *path) next() int {
	*p = path(bits.RotateLeft64(uint64(*p), 2))
	return int(*p % width)
}

// Claim puts value in a free slot.
func (t *Table[T]) Claim(key uint64, value *T) Slot {
	t.hide()
	defer t.show()
	root := int(hash(key)>>56) & (len(t.roots) - 1)
	n, p := &t.roots[root].node, pathOf(key)
	for depth := 0; ; depth++ {
		for i := range n.slots {
			t.witness.Write()
			if n.slots[i].CompareAndSwap(nil, value) {
				serial := t.roots[root].claims.Add(1) % (1 << 40)
				return Slot(serial<<20) | Slot(depth<<10|root<<2|i)
			}
		}
		n = t.enter(&n.children[p.next()])
	}
}

// enter makes the caller a user of the node at link, which it creates if need be.
func (t *Table[T]) enter(link *atomic.Pointer[node[T]]) *node[T] {
	for {
		t.witness.Read()
		n := link.Load()
		if n != nil && t.share(n) {
			return n
		}
		fresh := new(node[T])
		fresh.users.Store(1)
		t.witness.Write()
		if link.CompareAndSwap(n, fresh) {
			return fresh
		}
	}
}

// share reports false if n's last user has left.
func (t *Table[T]) share(n *node[T]) bool {
	for {
		t.witness.Read()
		users := n.users.Load()
		if users == 0 {
			return false
		}
		t.witness.Write()
		if n.users.CompareAndSwap(users, users+1) {
			return true
		}
	}
}

// Find returns the value in slot. Once that has been freed, it returns nil or any
// other value.
func (t *Table[T]) Find(key uint64, slot Slot) (value *T) {
	t.hide()
	n, p := &t.roots[slot.root()].node, pathOf(key)
	for depth := slot.depth(); depth > 0 && n != nil; depth-- {
		t.witness.Read()
		n = n.children[p.next()].Load()
	}
	if n != nil {
		t.witness.Read()
		value = n.slots[slot.index()].Load()
	}
	t.show()
	return value
}

// Guess is Find for a slot in a root, as nearly all are. For another, it returns nil or
// any value. It inlines, and is not hidden from the race detector.
func (t *Table[T]) Guess(slot Slot) *T { return t.roots[slot.root()].slots[slot.index()].Load() }

// Free undoes a Claim.
func (t *Table[T]) Free(key uint64, slot Slot) {
	t.hide()
	t.free(&t.roots[slot.root()].node, pathOf(key), slot.depth(), slot.index())
	t.show()
}

func (t *Table[T]) free(n *node[T], p path, depth, index int) {
	if depth == 0 {
		t.witness.Write()
		n.slots[index].Store(nil)
		return
	}
	link := &n.children[p.next()]
	child := link.Load() // it cannot change while we are a user
	t.free(child, p, depth-1, index)
	t.witness.Write()
	if child.users.Add(-1) == 0 {
		t.witness.Write()
		link.CompareAndSwap(child, nil)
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
