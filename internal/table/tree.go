package table

// node is a binary tree that never changes once it is shared. A path's top bit picks the
// first child. The race detector sees neither how a tree is shared nor what is in it.
type node[T any] struct {
	value    *T
	children [2]*node[T]
}

// at returns the value at that depth of path, or nil.
//
//go:norace
func (n *node[T]) at(path uint64, depth int) *T {
	switch {
	case n == nil:
		return nil
	case depth == 0:
		return n.value
	}
	return n.children[path>>63].at(path<<1, depth-1)
}

// with returns a tree like n, but with value at that depth of path. An empty one is nil.
//
//go:norace
func (n *node[T]) with(path uint64, depth int, value *T) *node[T] {
	changed := new(node[T])
	if n != nil {
		*changed = *n
	}
	if depth == 0 {
		changed.value = value
	} else {
		changed.children[path>>63] = changed.children[path>>63].with(path<<1, depth-1, value)
	}
	if changed.value == nil && changed.children[0] == nil && changed.children[1] == nil {
		return nil
	}
	return changed
}
