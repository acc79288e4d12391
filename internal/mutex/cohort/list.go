package cohort

// Call is one call's place in a List. T leads back to whoever made the call.
type Call[T any] struct {
	Caller     T
	prev, next *Call[T]
	Shared     bool // it asks to read
	listed     bool
	seat       seats // in an Order: that of its cohort, or noSeat
}

// Listed reports whether c is in a List. In an Order, that means that it waits.
func (c *Call[T]) Listed() bool { return c.listed }

// Next returns the call after c, or nil.
func (c *Call[T]) Next() *Call[T] { return c.next }

// List is a doubly linked list of calls. Two pointers in it may be stale, and are never read:
// the tail of an empty list, and the prev of the first call. So removing the first call need
// not write to the second, which would be a cache miss.
type List[T any] struct{ head, tail *Call[T] }

// First returns the first call, or nil.
func (l *List[T]) First() *Call[T] { return l.head }

// Push makes c the last call.
func (l *List[T]) Push(c *Call[T]) {
	c.listed = true
	if l.head == nil {
		l.head, l.tail = c, c
	} else {
		l.tail.next, c.prev, l.tail = c, l.tail, c
	}
}

// Remove unlinks c.
func (l *List[T]) Remove(c *Call[T]) {
	switch c {
	case l.head:
		l.head = c.next
	case l.tail:
		l.tail = c.prev
		c.prev.next = nil
	default:
		c.prev.next = c.next
		c.next.prev = c.prev
	}
	c.clear()
}

func (c *Call[T]) clear() { c.prev, c.next, c.listed = nil, nil, false }
