package mutex

import "github.com/fairlock/fairlock/internal/park"

// This file decides who is awake, which never affects who enters.

// wakeNext wakes the call that will hold the lock next, so that it is on a core
// when its turn comes.
func (q *queue) wakeNext() {
	if next := q.next(); next != nil && next.ticket == nil && next.Nudge(true) {
		q.wake(next)
	}
}

// next guesses which call will be served next. The guess never affects the order.
func (q *queue) next() *waiter {
	if q.entered != 0 && q.cohorts[q.entered.first()].head != nil {
		return q.cohorts[q.entered.first()].head
	}
	for rest := q.waiting(); rest != 0; rest &= rest - 1 {
		if c := &q.cohorts[rest.first()]; c.older == 0 {
			return c.head
		}
	}
	return q.unseated.head
}

// spins reports whether the next waiter should be awake. A simulation has no
// policy, and always exercises that.
func (q *queue) spins() bool { return q.sim != nil || q.bucket.policy.Spins() }

func (q *queue) wake(w *waiter) { w.nextToWake, q.toWake = q.toWake, w }

// nudgeAll makes every waiter park afresh, so that the mutex profile charges
// their waits so far to the caller.
func (q *queue) nudgeAll() {
	for _, l := range [...]*list{&q.cohorts[0].list, &q.cohorts[1].list, &q.cohorts[2].list, &q.unseated} {
		for w := l.head; w != nil; w = w.next {
			if w.Profiled() && w.Nudge(false) {
				q.wake(w)
			}
		}
	}
}

// noteRelease tells the clocks that a hold has ended, and reports whether the
// caller must probe.
func (q *queue) noteRelease() (probe bool) {
	if q.sim != nil {
		return false
	}
	if q.holds.EndsLongHold(q.waiters) {
		q.nudgeAll()
	}
	wasIdle := q.wasIdle
	if q.wasIdle = false; q.hasReaders {
		q.bucket.policy.Rest() // readers already spread over the cores
		return false
	}
	return q.bucket.policy.HandOff(q.address(), q.waiters, wasIdle)
}

// noteDesertion follows a last waiter that gave up. The policy learns only from
// hand-offs, so without this every call that times out on a long hold would spin first.
func (q *queue) noteDesertion() {
	if q.sim == nil && q.bucket.policy.Spins() {
		q.bucket.policy.Rest()
	}
}

// probe is called without the guard.
func (b *bucket) probe() {
	waited := park.Probe()
	b.relock(nil)
	b.policy.Probed(waited)
	b.unlock(nil)
}
