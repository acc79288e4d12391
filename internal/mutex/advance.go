package mutex

// add gives w its place, releases the guard, and wakes any call whose turn has come.
func (q *queue) add(w *waiter) {
	q.lock.mem.EndDoorway()
	if q.order.Add(&w.call) {
		q.finishChange()
		return
	}
	q.guard.UnlockFor(q.owner)
}

// finishChange does all that follows a change to the waiters or the holders: it ends the queue
// if that is empty, advances it, releases the guard, and wakes the new holders.
func (q *queue) finishChange() {
	var u wakeUps
	q.endIfEmpty()
	q.advance(&u)
	u.deliver()
}

// advance grants the lock to every call whose turn has come, and releases the guard.
// The caller must deliver u.
//
// The cohorts' waiters are asleep, so the caller runs the algorithm's steps for them. It does
// that outside the guard, so that the algorithm has real rivals to keep apart.
func (q *queue) advance(u *wakeUps) {
	id := q.lock.id
	for {
		for c := q.order.Grant(); c != nil; c = q.order.Grant() {
			q.grant(c.Caller, u)
		}
		step, due := q.order.NextStep()
		// A new writer need not wait for the steps of other cohorts. A new reader does, since those
		// may admit more readers: if it left before they entered, -race would miss a race between them.
		wakeNow := !u.heldBack && q.order.Readers() == 0
		q.unlockGuard()
		if !due {
			return
		}
		if wakeNow {
			u.deliver()
		}
		status := step.Run()
		// The queue may have ended meanwhile, but it is not retired while it has a cohort.
		if !q.guard.LockFor(id) {
			q.guard.LockFor(id | ended)
		}
		q.order.EndStep(step, status)
	}
}

// grant tells w that it holds the lock, and notes in u who must be woken.
func (q *queue) grant(w *waiter, u *wakeUps) {
	// If w is the last waiter and is not yet running, the queue stays until it is. Two
	// goroutines that share a core then keep one queue, and neither spins for the other.
	w.last = q.order.Len() == 0
	if w.last && (w.ticket != nil || w.call.Shared || w.Running()) {
		w.last = false
		q.endIfEmpty()
	}
	if w.Awake() {
		q.grantToSpinner(w, u)
		return
	}
	u.addHolder(w)
	send, timed := true, false // only a courier can run a job
	if !w.delegated {
		send, timed = q.policy.ToSleeper(q.order.Len(), q.driver.clock)
	}
	if send {
		u.couriersOf = q
		u.lockID = q.lock.id
		u.timed = u.timed || timed
	}
}

// grantToSpinner gives the lock to an awake waiter, and keeps a relay going.
func (q *queue) grantToSpinner(w *waiter, u *wakeUps) {
	w.Grant() // w may be reused from now on
	if q.policy.ToSpinner(q.order.Len(), q.driver.clock) {
		q.rouseNext(u)
	}
}

// rouseNext wakes the next waiter before its turn, so that it is spinning when that comes.
func (q *queue) rouseNext(u *wakeUps) {
	next := q.order.First()
	if next == nil || q.order.Readers() > 0 {
		return
	}
	if w := next.Caller; w.wantsCore() && w.Rouse() {
		u.add(w)
	}
}

// chargeHolder makes the mutex profile charge the waiting so far to the caller, who is
// about to unlock. The profile charges each sleep to the goroutine that ends it.
func (q *queue) chargeHolder(u *wakeUps) {
	long, restart := q.holdTimer.EndHold(q.order.Len(), q.lock.clock())
	u.chargeCaller = long || q.order.Len() == 1
	if !restart {
		return
	}
	for c := q.order.First().Next(); c != nil; c = c.Next() { // the first is about to be woken anyway
		if w := c.Caller; w.wantsCore() && w.Restart() {
			u.add(w)
		}
	}
}
