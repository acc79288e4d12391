package mutex

import (
	"sync"

	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
)

// waiter is one call in a queue.
type waiter struct {
	park.Waiter
	claim  claim
	ticket *Ticket // if set, no goroutine is parked here
	pooled bool    // it may serve other calls
	kept   bool    // its queue will reuse it, so it does not go back to the pool

	// The queue's guard protects these.
	list       *list
	prev, next *waiter
	nextToWake *waiter
}

// spareWaiters is shared by all locks. Builds with the race detector do not use
// it: it would order the calls of unrelated locks, and so hide races.
var spareWaiters = sync.Pool{New: func() any { return &waiter{pooled: true} }}

// newWaiter prefers the waiter of the last holder, who under load is the caller.
func (q *queue) newWaiter(call *Call) (w *waiter) {
	switch {
	case q.spare != nil && !q.spare.Granted():
		w, q.spare = q.spare, nil
	case !race.Enabled && q.sim == nil:
		w = spareWaiters.Get().(*waiter)
	default:
		w = new(waiter)
	}
	w.claim, w.kept = call.claim, false
	w.Init(q.memory(), call.done)
	return w
}

// keep holds on to a waiter that is being granted the lock, which saves the pool's
// cost. It is ready for reuse once its goroutine has taken back the grant's mark.
func (q *queue) keep(w *waiter) {
	if q.spare == nil {
		q.spare, q.holder = q.holder, nil
	}
	if q.holder == nil && w.pooled {
		q.holder, w.kept = w, true
	}
}

func (w *waiter) recycle() {
	if w.kept {
		w.Unmark()
	} else if w.pooled {
		spareWaiters.Put(w)
	}
}

// wakeAll wakes w and those that follow it by nextToWake.
func (w *waiter) wakeAll() {
	for w != nil {
		next := w.nextToWake
		if w.nextToWake = nil; w.ticket != nil {
			w.ticket.ready.Fire()
		} else {
			w.Wake()
		}
		w = next
	}
}

// list is a run of waiters, oldest first.
type list struct{ head, tail *waiter }

func (l *list) push(w *waiter) {
	w.list, w.prev = l, l.tail
	if l.head == nil {
		l.head = w
	} else {
		l.tail.next = w
	}
	l.tail = w
}

// remove unlinks w. The head's prev is never read, so taking the head does not
// touch the next waiter, whose cache line is likely to be cold.
func (l *list) remove(w *waiter) {
	prev, next := w.prev, w.next
	w.list, w.prev, w.next = nil, nil, nil
	if w == l.head {
		l.head, prev = next, nil
	} else if prev.next = next; next != nil {
		next.prev = prev
	}
	if next == nil {
		l.tail = prev
	}
}
