package world

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// MaxBuffered keeps the search finite when a loop stores without a fence.
const MaxBuffered = 16

// Buffer is the content of a store buffer. It is immutable, and a search has one
// of each, so equal buffers are equal pointers.
type Buffer struct {
	Stores  []thread.Content // oldest first
	longer  map[thread.Content]*Buffer
	shorter *Buffer
}

func (b *Buffer) with(store thread.Content) *Buffer {
	next := b.longer[store]
	if next == nil {
		if b.longer == nil {
			b.longer = map[thread.Content]*Buffer{}
		}
		next = &Buffer{Stores: append(slices.Clip(b.Stores), store)}
		b.longer[store] = next
	}
	return next
}

func (b *Buffer) withoutOldest(empty *Buffer) *Buffer {
	if b.shorter == nil {
		b.shorter = empty
		for _, store := range b.Stores[1:] {
			b.shorter = b.shorter.with(store)
		}
	}
	return b.shorter
}
