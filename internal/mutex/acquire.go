package mutex

import (
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
)

// Request says what a call waits for, and for how long.
type Request struct {
	shared bool
	limit  *park.Limit
}

var plainLock, plainRLock = Request{}, Request{shared: true}

// Acquire takes m, and reports false if the call gave up instead. With a nil request it is
// the slow path of Lock.
func (m *Mutex) Acquire(d *Driver, r *Request) (granted bool) {
	if r == nil {
		r = &plainLock
	}
	if stress.Enabled {
		stress.Jostle()
		defer stress.Jostle()
	}
	l := m.resolve(d)
	if holds.Recorded {
		defer l.record().Wait(r.shared).EnterIf(&granted)
	}

	// Until its guard has been taken, q is only a guess. It may have ended, and be another Mutex's.
	var q *queue
	s := l.peek()
	if s&queued != 0 {
		q = l.queueAt(s)
	} else if l.spin(r.shared) {
		return true
	}

	// The waiter is made ready before the guard is taken, since that may allocate.
	var w *waiter
	if q != nil && q.spare.Load() != nil { // a swap alone would take the cache line from other cores
		w = q.spare.Swap(nil)
	}
	if w == nil {
		w = l.newWaiter()
	}
	w.call.Shared = r.shared
	if !w.PreparedFor(r.limit) {
		w.Prepare(r.limit, false)
	}

	awake := false
	if q == nil || !q.guard.LockFor(l.id) {
		q, awake = l.arriveWith(w)
	}
	if q == nil { // the lock was free after all, and this call has taken it
		l.waiters.put(w)
		return true
	}
	q.add(w)

	// The goroutine parks in this very frame, because the processor mispredicts each
	// return after a goroutine switch.
	woken := awake || w.Sleep(r.limit)
	granted = true
	if !woken || w.hasMoreToDo() {
		granted = l.finishWait(q, w, r.limit, woken)
	} else if q.spare.CompareAndSwap(nil, w) {
		return true
	}
	l.waiters.put(w)
	return granted
}

// RLock takes m for reading. It stays out of line, so that its caller inlines.
//
//go:noinline
func (m *Mutex) RLock(d *Driver) { m.Acquire(d, &plainRLock) }

// spin gives a holder that nobody waits for a moment to leave, since a queue would cost
// both of them several cache misses. It reports whether it got the lock.
func (l lock) spin(shared bool) bool {
	for loads := l.spinLoads; loads > 0; loads-- {
		s := l.peek()
		if s.allows(shared) && l.take(s, shared) {
			return true
		}
		if s&queued != 0 || !park.CanSpin() {
			break
		}
	}
	return false
}

// arrive returns the queue that a call must join, with its guard held, and whether it
// has started that queue. It returns nil if it found the lock free after all, and took it.
func (l lock) arrive(shared bool) (_ *queue, first bool) {
	for {
		q, s := l.lockQueue()
		switch {
		case q != nil:
			return q, false
		case s&queued != 0:
			l.complainOfCopy()
		case !s.allows(shared):
			if q := l.startQueue(shared); q != nil {
				return q, true
			}
		case l.take(s, shared):
			return nil, false
		}
	}
}

// arriveWith is like arrive, for a goroutine that is to wait on w. It reports whether it has
// roused w, which must then spin before it sleeps. Only a waiter that starts a queue may be
// roused, and not beside readers, which spread over the cores by themselves.
func (l lock) arriveWith(w *waiter) (_ *queue, awake bool) {
	q, first := l.arrive(w.call.Shared)
	if !first || q.order.Readers() > 0 || !q.policy.FirstMaySpin(l.clock) {
		return q, false
	}
	return q, w.Rouse()
}

// hasMoreToDo reports whether finishWait has any work for a waiter that has been woken.
func (w *waiter) hasMoreToDo() bool { return w.Awake() || w.Profiled() || w.last }

// finishWait sees a wait to its end, and reports whether w was granted the lock. woken is
// the result of w's last sleep. Afterwards nothing refers to w, so it can be reused.
func (l lock) finishWait(q *queue, w *waiter, limit *park.Limit, woken bool) (granted bool) {
	// A waiter that is woken and is not Awake has the lock. One that is Awake was woken
	// early: it spins for its turn, and goes back to sleep if that does not come.
	for woken && w.Awake() {
		if w.Restarted() {
			q.holdTimer.Restarted(l.clock())
		}
		if w.Spin() || !l.goToSleep(q, w) {
			break
		}
		woken = w.Sleep(limit)
	}
	granted = true
	if !woken { // the limit was reached, but the grant may have come first
		granted = !l.withdraw(q, w)
		if granted || w.Awake() { // a wake-up is on its way, and must not reach this waiter's next user
			w.Sleep(nil)
		}
	}
	if granted && w.Profiled() {
		q.holdTimer.StartHold(l.clock())
	}
	if granted && w.last {
		q.endUnlessJoined(l.id)
	}
	return granted
}

// relock takes the guard of w's queue if w still waits there. Otherwise w has been
// granted the lock, and the queue may be another Mutex's by now.
func (l lock) relock(q *queue, w *waiter) bool {
	if !q.guard.LockFor(l.id) {
		return false
	}
	if !w.call.Listed() {
		q.unlockGuard()
		return false
	}
	return true
}

// goToSleep makes an awake waiter a sleeper. It reports false if w has been granted the lock.
func (l lock) goToSleep(q *queue, w *waiter) bool {
	if !l.relock(q, w) {
		return false
	}
	if spun := w.GoToSleep(); spun {
		q.policy.BackOff(l.clock())
	}
	q.unlockGuard()
	return true
}

// withdraw takes away w's place. It reports false if w has been granted the lock.
func (l lock) withdraw(q *queue, w *waiter) bool {
	if !l.relock(q, w) {
		return false
	}
	q.order.Remove(&w.call)
	q.finishChange()
	return true
}

// endUnlessJoined ends a queue that has stayed for its last waiter, if no call has come
// since. It is called without the guard.
func (q *queue) endUnlessJoined(id uint64) {
	if !q.guard.LockFor(id) {
		return
	}
	if q.order.Len() > 0 {
		q.unlockGuard()
		return
	}
	q.finishChange()
}
