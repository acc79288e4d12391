package park

import (
	"math/rand/v2"
	"runtime"

	"github.com/fairlock/fairlock/internal/race"
)

// Spins are counted, not timed, because a synctest bubble's clock stands still.
var (
	spinTests  = scaled(30_000) // 10 to 20 µs
	guardTests = scaled(3000)

	// LingerTests is how often a call may test a lock that nobody waits for before
	// it takes a place: about a microsecond.
	LingerTests = scaled(2000)
)

// scaled allows for the race detector's slow loads.
func scaled(tests int) int {
	if race.Enabled {
		return tests / 100
	}
	return tests
}

// yieldOneIn is how seldom a spinner lets Go's scheduler look at its queues.
const yieldOneIn = 64

// Spin tests for the grant for some microseconds if w is next, and reports whether
// it came.
//
// Goroutines that wake each other inherit one time slice and skip the run
// queues. With every core doing that, a goroutine in a run queue would wait
// 10 ms or more to reach the lock at all. So now and then a spinner yields. It
// keeps its place meanwhile, so nobody passes it.
func (w *Waiter) Spin() bool {
	if !w.next || w.mem != nil {
		return false
	}
	if rand.Uint32()%yieldOneIn == 0 {
		runtime.Gosched()
	}
	for range spinTests {
		if w.Granted() {
			return true
		}
	}
	return false
}
