package mutex

import "github.com/fairlock/fairlock/internal/park"

// line holds the waiters that found no seat, oldest first. Under the guard,
// the state word's lined bit says whether it has any.
type line struct {
	guard      park.Guard
	head, tail *waiter
}

func (l *line) push(w *waiter) {
	w.seat, w.prev = inLine, l.tail
	if l.head == nil {
		l.head = w
	} else {
		l.tail.next = w
	}
	l.tail = w
}

// remove unlinks w. The head's prev is never read, so taking the head does not
// touch the next waiter, whose cache line is likely to be cold.
func (l *line) remove(w *waiter) {
	prev, next := w.prev, w.next
	w.prev, w.next = nil, nil
	if w == l.head {
		l.head, prev = next, nil
	} else if prev.next = next; next != nil {
		next.prev = prev
	}
	if next == nil {
		l.tail = prev
	}
}

// joinLine puts w at the end of the line, unless a seat has come free.
func (v visit) joinLine(w *waiter) (joined bool) {
	v.line.guard.Lock()
	for old := v.load(); old.get(seated) == v.seats; old = v.load() {
		if joined = v.swap(old, (old|lined)+oneWaiter); joined {
			v.mem.EndDoorway()
			v.line.push(w)
			break
		}
	}
	v.line.guard.Unlock()
	return joined
}

// quitLine takes w out of the line, unless it has a seat.
func (v visit) quitLine(w *waiter) bool {
	v.line.guard.Lock()
	waiting := w.seat == inLine
	if waiting {
		v.line.remove(w)
		v.recordLine(oneWaiter)
	}
	v.line.guard.Unlock()
	return waiting
}

// heir takes the oldest waiter out of the line, to have seat p. It returns nil
// if all have quit.
func (v visit) heir(p int) *waiter {
	v.line.guard.Lock()
	w := v.line.head
	if w != nil {
		v.line.remove(w)
		w.seat = p
		if v.line.head == nil {
			v.recordLine(0)
		}
	}
	v.line.guard.Unlock()
	return w
}

// recordLine brings lined up to date, and takes gone off the count of waiters.
func (v visit) recordLine(gone state) {
	for {
		old := v.load()
		next := old - gone
		if v.line.head == nil {
			next &^= lined
		}
		if v.swap(old, next) {
			return
		}
	}
}
