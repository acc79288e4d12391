package driver

import "context"

// acquire takes the lock, and reports false if it gave up because ctx was done.
func (v visit) acquire(ctx context.Context, cancellable bool) bool {
	if v.linger() {
		return true
	}
	w := newWaiter(v.mem, cancellable)
	held := v.await(ctx, w, v.arrive(w))
	w.recycle()
	return held
}

// lingerTests is about half a microsecond of loads.
const lingerTests = 1000

func (v visit) takeIdle() bool { return v.swap(0, idleHeld) }

// linger gives a holder that nobody waits for about one cache miss's time to
// leave, since taking a seat would cost both of them several misses.
func (v visit) linger() bool {
	if v.mem != nil {
		return v.takeIdle() // the idle path, which a simulated Mutex has skipped
	}
	if !v.eager.Load() {
		return false
	}
	for range lingerTests {
		if s := state(v.real.Load()); s != idleHeld {
			return s == 0 && v.takeIdle()
		}
	}
	return false
}

// arrive gives w its place, in a seat or in the line. It reports whether no
// other call is waiting.
func (v visit) arrive(w *waiter) (first bool) {
	for {
		old := v.load()
		taken := old.get(seated)
		if taken == v.seats {
			if v.joinLine(w) {
				return false
			}
			continue
		}
		// Seats are filled round the ring, which is the order that shifts try first.
		p := (v.seats &^ taken).after(taken.first() % maxSeats)
		if v.swap(old, old.claimed().with(seated, seat(p))) {
			s := shift{visit: v, mine: old.get(resting), cursor: p, uncounted: true}
			w.seat = p
			s.sit(w)
			s.run()
			return old.waiters() == 0
		}
	}
}

// await blocks until w is granted the lock, or has withdrawn.
func (v visit) await(ctx context.Context, w *waiter, next bool) bool {
	for {
		if next && v.mem == nil && v.eager.Load() && w.Spin() {
			return true
		}
		if !w.Sleep(ctx) {
			if v.withdraw(w) {
				return false
			}
			w.Resume()
		}
		if w.Granted() {
			return true
		}
		next = true // it was woken early
	}
}

// withdraw takes w out of the order, and reports false if it is too late
// because w has been chosen to hold the lock.
//
// A seated waiter cannot just clear its registers and go: no proof covers that,
// and it can deadlock lha. It becomes a ghost, whose passage others complete.
func (v visit) withdraw(w *waiter) bool {
	if v.quitLine(w) {
		return true
	}
	for {
		old := v.load()
		if old.get(holding)&seat(w.seat) != 0 {
			return false
		}
		if v.swap(old, old.with(ghosts, seat(w.seat))-oneWaiter) {
			return true
		}
	}
}
