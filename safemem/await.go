package safemem

import (
	"runtime"
	"time"
)

const (
	// spinTests covers a short critical section on another core.
	spinTests = 200

	// Yielding outlasts the shortest real sleep, about 1 ms. Otherwise one
	// sleeper at the head of a queue would put all behind it to sleep, for good.
	// The count ends the yielding in a synctest bubble, whose clock stands still.
	yieldTime  = 2 * time.Millisecond
	yieldTests = 20_000

	// A sleep is an eighth of the wait so far, which bounds both the delay that
	// it adds and the number of wake-ups.
	sleepShare = 8
	minSleep   = 50 * time.Microsecond
	maxSleep   = 10 * time.Millisecond
)

// Await returns once cond has returned true. Between tests it spins briefly,
// then yields, then sleeps for up to 10 ms at a time.
//
// cond should depend only on the registers that it reads: the explorer takes a
// thread to be blocked until one of them changes.
func (m *Memory) Await(cond func() bool) {
	if s := m.scheduler(); s != nil {
		for mark := s.BeginAwait(); !cond(); {
			s.FailTest(mark)
		}
		return
	}
	spins := spinTests
	if m != nil {
		spins = 1 // a flickering write does not end until its writer runs again
	}
	for range spins {
		if cond() {
			return
		}
	}
	start := time.Now()
	for tests := 0; !cond(); tests++ {
		if waited := time.Since(start); waited < yieldTime && tests < yieldTests {
			runtime.Gosched()
			yieldThread()
		} else {
			time.Sleep(min(max(waited/sleepShare, minSleep), maxSleep))
		}
	}
}
