package park

import (
	"runtime"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/race"
)

// Spins are counted in loads, not timed, because a synctest bubble's clock stands still.
const (
	// BriefSpinLoads take about as long as it takes to start and end a queue.
	BriefSpinLoads = 800 / race.Slowdown

	// guardSpinLoads cover any bookkeeping that is done under a Guard.
	guardSpinLoads = 12_500 / race.Slowdown

	// waiterSpinLoads take about as long as it takes to put a thread to sleep and wake it.
	waiterSpinLoads = 100_000 / race.Slowdown
)

// cores is GOMAXPROCS, or 1 if the machine has only one core.
var cores atomic.Int32

func init() { CountCores() }

// CanSpin reports whether another goroutine can run while the caller spins.
func CanSpin() bool { return cores.Load() > 1 }

// CountCores notes the number of cores afresh, since GOMAXPROCS can change. It takes a lock
// of Go's scheduler, so it is only for rare events: a waiter has spun in vain, or a courier
// has measured its wait.
func CountCores() {
	count := int32(1)
	if runtime.NumCPU() > 1 {
		count = int32(runtime.GOMAXPROCS(0))
	}
	race.Disable() // or the detector would order the users of unrelated locks
	if cores.Load() != count {
		cores.Store(count)
	}
	race.Enable()
}
