package mutex

import (
	"context"

	"github.com/fairlock/fairlock/internal/algorithm"
)

// acquire takes the lock, and reports false if it gave up because ctx was done.
func (m *Mutex) acquire(ctx context.Context, spec *algorithm.Spec, cancellable bool) bool {
	v := m.enter(spec)
	if v.linger() {
		return true
	}
	w := newWaiter(v.mem, cancellable)
	// After the first turn, the waiter has been woken early, and so is next.
	for next := v.arrive(w); !w.Granted(); next = true {
		if next && v.mem == nil && v.eager.Load() && w.Spin() || !w.Doze() {
			break
		}
		if !w.Sleep(ctx) {
			if v.withdraw(w) {
				return false
			}
			w.Resume()
		}
	}
	w.recycle()
	return true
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
		if s := state(v.real.Load()); s == 0 || s.waiters() > 0 {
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
