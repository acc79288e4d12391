package explore

import "slices"

// maxBuffered keeps the search finite when a loop stores without a fence.
const maxBuffered = 16

// buffer is the content of a store buffer. It is immutable, and a search has one
// of each, so equal buffers are equal pointers.
type buffer struct {
	stores  []content // oldest first
	longer  map[content]*buffer
	shorter *buffer
}

func (b *buffer) with(store content) *buffer {
	next := b.longer[store]
	if next == nil {
		if b.longer == nil {
			b.longer = map[content]*buffer{}
		}
		next = &buffer{stores: append(slices.Clip(b.stores), store)}
		b.longer[store] = next
	}
	return next
}

func (b *buffer) withoutOldest(empty *buffer) *buffer {
	if b.shorter == nil {
		b.shorter = empty
		for _, store := range b.stores[1:] {
			b.shorter = b.shorter.with(store)
		}
	}
	return b.shorter
}
