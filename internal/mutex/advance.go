package mutex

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
