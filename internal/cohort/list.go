package cohort

// Call is one call's place in a List. T leads back to whoever made the call.
type Call[T any] struct {
	Caller T
	Shared bool // it asks to read

	list       *List[T]
	prev, next *Call[T]
}

// Listed reports whether c is in a List. In an Order, that means that it waits.
func (c *Call[T]) Listed() bool { return c.list != nil }

// List is a run of calls, oldest first.
type List[T any] struct{ head, tail *Call[T] }

// First returns the oldest call, or nil.
func (l *List[T]) First() *Call[T] { return l.head }

// Push makes c the youngest call.
func (l *List[T]) Push(c *Call[T]) {
	c.list = l
	c.prev = l.tail
	if l.head == nil {
		l.head = c
	} else {
		l.tail.next = c
	}
	l.tail = c
}

// Remove unlinks c. The head's prev is never read, so taking the head does not
// touch the next call, whose cache line is likely to be cold.
func (l *List[T]) Remove(c *Call[T]) {
	prev, next := c.prev, c.next
	c.list, c.prev, c.next = nil, nil, nil
	if c == l.head {
		l.head, prev = next, nil
	} else {
		prev.next = next
	}
	if next == nil {
		l.tail = prev
	} else if prev != nil {
		next.prev = prev
	}
}
