package table

// node is a binary tree that never changes once it is shared. A path's top bit picks the
// first child. The race detector sees neither how a tree is shared nor what is in it.
type node[T any] struct {
	slot     Slot // 0 if the node is free
	value    *T
	children [2]*node[T]
}

// find returns the value that has that slot and lies on path, or nil.
//
//go:norace
func (n *node[T]) find(path uint64, slot Slot) *T {
	for ; n != nil; path <<= 1 {
		if n.slot == slot {
			return n.value
		}
		n = n.children[path>>63]
	}
	return nil
}

// with returns a tree like n, but with value in the first free node of path.
//
//go:norace
func (n *node[T]) with(path uint64, slot Slot, value *T) *node[T] {
	changed := new(node[T])
	if n != nil {
		*changed = *n
	}
	if changed.slot == 0 {
		changed.slot, changed.value = slot, value
	} else {
		changed.children[path>>63] = changed.children[path>>63].with(path<<1, slot, value)
	}
	return changed
}

// without returns a tree like n, but without the value in slot. An empty tree is nil.
//
//go:norace
func (n *node[T]) without(path uint64, slot Slot) *node[T] {
	changed := new(node[T])
	*changed = *n
	if n.slot == slot {
		changed.slot, changed.value = 0, nil
	} else {
		changed.children[path>>63] = n.children[path>>63].without(path<<1, slot)
	}
	if changed.slot == 0 && changed.children[0] == nil && changed.children[1] == nil {
		return nil
	}
	return changed
}
