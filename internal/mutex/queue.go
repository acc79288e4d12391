package mutex

import (
	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/table"
)

// queue is all that a Mutex needs while calls wait. The guard protects the rest, and
// methods are called with it held. Its owner says where the queue stands:
//
//	owner             the queue
//	lock.id           is the one that the Mutex's word names
//	lock.id | ended   has no more to do with the Mutex, but its cohorts have yet to leave
//	0                 may serve any Mutex
type queue struct {
	// What a hand-off writes stands together, from the end of relay to the start of order,
	// so that few cache lines move between cores.
	relay  park.Relay
	spares spares
	toWake *waiter // those to wake once the guard is released, by their nextToWake
	scout  bool    // one is to start then
	guard  park.Guard
	order  cohort.Order[*waiter]

	owner    uint64
	lock     lock
	slot     table.Slot
	holds    park.HoldTimer
	runScout func() // made once, so that a scout allocates nothing
}

const ended = 4

func newQueue(k *Kind) *queue {
	q := new(queue)
	q.guard.Init(k.mem)
	q.order.Init(k.spec, k.mem, k.config)
	q.relay.Explored = k.mem.Explored()
	q.relay.Eager = k.eager
	q.runScout = q.scoutAhead
	return q
}

// startQueue gives l a queue, and returns it with its guard held. It returns nil if the
// lock has become free, or another call has been first.
func (l lock) startQueue(shared bool) *queue {
	q := l.getQueue()
	q.lock = l
	q.owner = l.id
	q.slot = l.table.Claim(l.id, q)
	q.holds.Start()
	q.guard.Assign(l.id)
	for s := l.load(); s&queued == 0 && !s.allows(shared); s = l.load() {
		if l.swap(s, queuedAt(q.slot)) {
			l.mutex.FollowReaders()
			q.order.Begin(s.holders())
			return q
		}
	}
	q.retire()
	return nil
}

// look returns l's queue with its guard held, or else its word. That is queued only if the
// Mutex is a copy: a queue changes the word as it ends, and no two have the same slot.
func (l lock) look() (*queue, state) {
	s := l.peek()
	for s&queued != 0 {
		q := l.queueAt(s)
		if q != nil && q.guard.LockFor(l.id) {
			return q, s
		}
		before := s
		s = l.peek()
		if s == before {
			break
		}
	}
	return nil, s
}

// find is look for a call that cannot go on with a copy.
func (l lock) find() (*queue, state) {
	q, s := l.look()
	if q == nil && s&queued != 0 {
		l.Misuse("use of a mutex that was copied while it had waiters")
	}
	return q, s
}

// endIfEmpty moves the holders into the word once no call waits, so that a Mutex that is
// dropped while locked leaves nothing in the table. The queue does not touch the Mutex
// afterwards, so its last user may zero it.
func (q *queue) endIfEmpty() {
	if q.order.Len() > 0 || q.owner&ended != 0 {
		return
	}
	q.owner |= ended
	q.lock.swap(queuedAt(q.slot), heldBy(q.order.End()))
}

// retire releases the guard of a queue that has nothing left to do.
func (q *queue) retire() {
	l := q.lock
	q.lock = lock{}
	q.guard.Unlock()
	l.table.Free(l.id, q.slot)
	l.putQueue(q)
}

// add gives w its place, and releases the guard.
func (q *queue) add(w *waiter) {
	if q.order.Add(&w.call) {
		q.advance()
	} else {
		q.guard.UnlockFor(q.owner)
	}
}

// advance does all that can be done after a change to the order, and releases the
// guard. The cohorts' waiters are asleep, so the caller runs the algorithm for them.
// It does that outside the guard, so that the algorithm has real rivals to keep apart.
func (q *queue) advance() {
	id := q.lock.id
	for {
		for c := q.order.Grant(); c != nil; c = q.order.Grant() {
			q.grant(c.Caller)
		}
		step, due := q.order.NextStep()
		q.unlock()
		if !due {
			return
		}
		status := step.Run()
		if !q.guard.LockFor(id) {
			q.guard.LockFor(id | ended) // a queue with a cohort does not retire
		}
		q.order.EndStep(step, status)
	}
}

// grant tells w that it holds the lock, and lets the relay say who else is awake.
//
// If w was the last, and is not yet running, the queue stays until it is. Two goroutines
// that share a core then keep one queue, and neither spins for the other.
func (q *queue) grant(w *waiter) {
	w.last = q.order.Len() == 0
	if w.last && (w.ticket != nil || w.call.Shared || w.Running()) {
		w.last = false
		q.endIfEmpty()
	}
	if w.ticket != nil {
		q.wake(w)
		return
	}
	rouse, scout := q.relay.HandOff(&w.Waiter, q.order.Len(), q.lock.id)
	q.scout = q.scout || scout
	if w.Grant() {
		q.wake(w)
	}
	if rouse {
		q.rouseNext()
	}
}

// rouseNext wakes the next waiter before its turn. Readers spread over the cores by
// themselves, so nobody spins beside them.
func (q *queue) rouseNext() {
	next := q.order.First()
	if next != nil && q.order.Readers() == 0 && q.relay.Rouse(&next.Caller.Waiter) {
		q.wake(next.Caller)
	}
}

// scoutAhead is the life of a scout. It and visit are called without the guard.
func (q *queue) scoutAhead() {
	if id, prompt := q.relay.Arrive(); prompt {
		q.visit(id)
	}
}

func (q *queue) visit(id uint64) {
	if !q.guard.LockFor(id) {
		return // the queue has ended, and may be another Mutex's by now
	}
	if q.relay.Pays(q.order.Len()) {
		q.rouseNext()
	}
	q.unlock()
}

// chargeHolder ends the sleep of the waiters after a long hold, so that the mutex
// profile charges their waits so far to the caller. The next one's ends anyway.
func (q *queue) chargeHolder() {
	if !q.holds.EndsLongHold(q.order.Len(), &q.relay) {
		return
	}
	for c := q.order.First(); c != nil; c = c.Next() {
		if c != q.order.First() && c.Caller.Restart() {
			q.wake(c.Caller)
		}
	}
}

func (q *queue) wake(w *waiter) {
	w.nextToWake = q.toWake
	q.toWake = w
}

// unlock releases the guard, and then does the waking that was put off. Go runs first
// the goroutine that was readied last. So the scout starts first, and the waiter that
// was marked first is woken last.
func (q *queue) unlock() {
	w, scout := q.toWake, q.scout
	q.toWake, q.scout = nil, false
	if q.owner&ended != 0 && q.order.Idle() {
		q.retire()
	} else {
		q.guard.UnlockFor(q.owner)
	}
	if scout {
		go q.runScout()
	}
	for w != nil {
		next := w.nextToWake
		w.nextToWake = nil
		if w.ticket != nil {
			w.ticket.grant()
		} else {
			w.Wake()
		}
		w = next
	}
}
