package mutex

import (
	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
)

// Request is what a call waits for, and for how long.
type Request struct {
	shared bool
	limit  *park.Limit
}

var plainLock, plainRLock = Request{}, Request{shared: true}

// Acquire reports false if the call gave up. With a nil request it is the slow path
// of a package's Lock.
//
// It spells out the common case under load: join a queue, and sleep until the grant. It
// parks in this very frame, because each return after a goroutine switch is mispredicted.
func (m *Mutex) Acquire(k *Kind, r *Request) (granted bool) {
	if r == nil {
		r = &plainLock
	}
	q := m.guessQueue()
	if q == nil || !q.guard.TryLockFor(m.address()) {
		return m.acquire(k, r)
	}
	w := q.spares.take(r.limit)
	if w == nil {
		q.guard.UnlockFor(q.owner)
		return m.acquire(k, r)
	}
	w.call.Shared = r.shared
	if q.order.Add(&w.call) {
		q.advance()
	} else {
		q.guard.UnlockFor(q.owner)
	}
	if !w.Sleep(r.limit) {
		return m.on(k).await(q, w, r.limit, false)
	}
	if w.Awake() {
		return m.on(k).await(q, w, r.limit, true)
	}
	if w.last {
		q.endUnlessJoined(m.address())
	}
	w.letGo()
	return true
}

// RLock takes m for reading. It stays out of line, so that its caller inlines.
//
//go:noinline
func (m *Mutex) RLock(k *Kind) { m.Acquire(k, &plainRLock) }

// acquire is Acquire in general.
func (m *Mutex) acquire(k *Kind, r *Request) (granted bool) {
	l := m.on(k)
	if holds.Recorded {
		defer l.record().Wait(r.shared).EnterIf(&granted)
	}
	if l.spin(r.shared) {
		return true
	}
	w := l.getWaiter()
	w.call.Shared = r.shared
	w.Prepare(r.limit, false)
	q, first := l.arrive(r.shared)
	if q == nil {
		w.letGo()
		return true
	}
	if first && q.order.Readers() == 0 {
		q.relay.First(&w.Waiter)
	}
	woken := w.Awake()
	q.add(w)
	if !woken {
		woken = w.Sleep(r.limit)
	}
	return l.await(q, w, r.limit, woken)
}

// spin gives a holder that nobody waits for a moment to leave, since a queue would cost
// both of them several cache misses. It reports whether it got the lock.
func (l lock) spin(shared bool) bool {
	for range l.spins {
		s := l.peek()
		if s&queued != 0 {
			break
		}
		if s.allows(shared) && l.take(s, shared) {
			return true
		}
	}
	return false
}

// arrive returns the queue that a call must join, with its guard held, and whether it
// has started that queue. It returns nil if it found the lock free after all, and took it.
func (l lock) arrive(shared bool) (_ *queue, first bool) {
	for {
		q, s := l.find()
		switch {
		case q != nil:
			l.mem.EndDoorway()
			return q, false
		case !s.allows(shared):
			if q := l.startQueue(shared); q != nil {
				l.mem.EndDoorway()
				return q, true
			}
		case l.take(s, shared):
			return nil, false
		}
	}
}

// await sees a wait to its end. woken is the result of its last sleep.
func (l lock) await(q *queue, w *waiter, limit *park.Limit, woken bool) (granted bool) {
	for woken && w.Awake() {
		if w.Spin() || !l.goToSleep(q, w) {
			break
		}
		woken = w.Sleep(limit)
	}
	granted = true
	if !woken {
		granted = !l.withdraw(q, w)
		if granted || w.Awake() { // a wake-up is on its way, and must not reach this waiter's next user
			w.Sleep(nil)
		}
	}
	if granted && w.last {
		q.endUnlessJoined(l.id)
	}
	w.Reset()
	w.letGo()
	return granted
}

// relock takes the guard of w's queue if w still waits there. Otherwise w has been
// granted the lock, and the queue may be another Mutex's by now.
func (l lock) relock(q *queue, w *waiter) bool {
	if !q.guard.LockFor(l.id) {
		return false
	}
	if !w.call.Listed() {
		q.unlock()
		return false
	}
	return true
}

// goToSleep reports false if w has been granted the lock.
func (l lock) goToSleep(q *queue, w *waiter) bool {
	if !l.relock(q, w) {
		return false
	}
	q.relay.GoToSleep(&w.Waiter)
	q.unlock()
	return true
}

// withdraw takes away w's place, and reports false if w has been granted the lock.
func (l lock) withdraw(q *queue, w *waiter) bool {
	if !l.relock(q, w) {
		return false
	}
	q.order.Remove(&w.call)
	q.endIfEmpty()
	q.advance()
	return true
}

// endUnlessJoined ends a queue that has stayed for its last waiter, if no call has come since.
func (q *queue) endUnlessJoined(id uint64) {
	if !q.guard.LockFor(id) {
		return
	}
	if q.order.Len() > 0 {
		q.guard.UnlockFor(id)
		return
	}
	q.endIfEmpty()
	q.advance()
}
