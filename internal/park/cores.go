package park

import (
	"runtime"
	"runtime/metrics"
	"sync"

	"github.com/fairlock/fairlock/internal/race"
)

// runnable asks the runtime how many goroutines wait for a core. Before Go 1.26
// it cannot say. The first reading allocates, so it is not left to an Unlock.
var runnable = func() *gauge {
	g := &gauge{sample: [1]metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}}
	// A reading orders its callers, which would hide races between unrelated locks.
	if metrics.Read(g.sample[:]); race.Enabled || g.sample[0].Value.Kind() != metrics.KindUint64 {
		return nil
	}
	return g
}()

type gauge struct {
	mu     sync.Mutex
	sample [1]metrics.Sample
}

// CoresToSpare guesses whether a goroutine that is woken now would soon run
// beside the caller. Finding that out by trying can cost a whole time slice.
func CoresToSpare() bool {
	procs := runtime.GOMAXPROCS(0)
	if procs == 1 || runnable == nil {
		return procs > 1
	}
	if !runnable.mu.TryLock() {
		return false
	}
	defer runnable.mu.Unlock()
	metrics.Read(runnable.sample[:])
	return runnable.sample[0].Value.Uint64() <= uint64(procs/2)
}
