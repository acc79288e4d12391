package mutex

import (
	"context"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
)

// Call is what a call waits for, and for how long.
type Call struct {
	claim claim
	ctx   context.Context
	done  <-chan struct{} // ctx.Done()
}

var (
	plainLock = Call{claim: exclusive, ctx: context.Background()}
	plainRead = Call{claim: shared, ctx: context.Background()}
)

// Acquire reports false if the call gave up. With a nil call it is the slow path
// of a package's Lock. It parks in this very frame, because each return after a
// goroutine switch is mispredicted.
func (m *Mutex) Acquire(k *Kind, call *Call) bool {
	if call == nil {
		call = &plainLock
	}
	r := ref{Mutex: m}
	if state(race.Peek(&m.State))&queued == 0 {
		if r = m.ref(); r.linger(call.claim) {
			return true
		}
	}
	q := r.arrive(k, call.claim)
	if q == nil {
		return true
	}
	w := q.newWaiter(call)
	awake := q.waiters == 0 && q.spins() && w.Nudge(true)
	q.add(w)
	granted := false
	for !granted {
		if awake && (w.Spin() || !r.doze(w)) {
			granted = true
		} else if awake = w.Sleep(call.ctx, call.done); awake {
			granted = w.Granted()
		} else {
			if granted = !r.withdraw(w); w.Awake() {
				w.Sleep(context.Background(), nil)
			}
			break
		}
	}
	w.recycle()
	return granted
}

// linger tries to get c without a queue. If waiters may spin, it gives a holder
// that nobody waits for a moment to leave, since a queue would cost both of them
// several cache misses.
func (r ref) linger(c claim) bool {
	if r.sim != nil || c == shared {
		return r.take(c) // the idle path has not settled it
	}
	if !r.bucket().policy.Spins() {
		return false
	}
	for range park.LingerTests {
		if s := state(atomic.LoadUint64(&r.State)); s&queued != 0 {
			break
		} else if s == 0 && r.swap(0, held) {
			return true
		}
	}
	return false
}

// arrive returns the queue that a call must join, with its guard held. It returns
// nil if it found the lock free after all, and took it.
func (r ref) arrive(k *Kind, c claim) *queue {
	b := r.bucket()
	q := b.lock(r.Mutex)
	for q == nil || q.waiters == 0 {
		switch s := r.load(); {
		case s&queued != 0:
			b.unlock(q)
			k.misuse(copied)
		case s.allows(c):
			if r.swap(s, s+state(c)) {
				b.unlock(q)
				return nil
			}
		case r.swap(s, s|queued):
			if q == nil {
				q = b.attach(r, k)
			}
			q.begin(s)
			return q
		}
	}
	return q
}

// doze reports false if w has been granted the lock. Otherwise w must sleep.
func (r ref) doze(w *waiter) bool {
	b := r.bucket()
	q := b.lock(r.Mutex)
	asleep := w.Doze()
	b.unlock(q)
	return asleep
}

// copied is the cause when the word says that calls wait, and the table knows of
// none at this address.
const copied = "use of a mutex that was copied while it had waiters"

// lockQueue returns r's queue with its guard held, or nil if nobody waits any more.
func (r ref) lockQueue(k *Kind) *queue {
	b := r.bucket()
	q := b.lock(r.Mutex)
	if q != nil && q.waiters > 0 {
		return q
	}
	s := r.load()
	if b.unlock(q); s&queued != 0 {
		k.misuse(copied)
	}
	return nil
}

// withdraw takes w out of the order, and reports false if it is too late because
// w has been granted the lock.
func (r ref) withdraw(w *waiter) bool {
	b := r.bucket()
	q := b.lock(r.Mutex)
	if w.Granted() {
		b.unlock(q)
		return false
	}
	if q.remove(w); q.waiters == 0 {
		q.end(0)
		q.noteDesertion()
	}
	q.advance()
	return true
}
