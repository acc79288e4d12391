package main

import (
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/lha"
)

// whileHeld has threads 1 … waiters call Lock while thread 0 holds it and runs
// hold, and then lets them through. Each runs inside with the lock held, if that is
// not nil.
func whileHeld(handle handles, waiters int, hold func(), inside func(sync.Locker)) {
	var started, done sync.WaitGroup
	handle(0).Lock()
	started.Add(waiters)
	done.Add(waiters)
	for p := 1; p <= waiters; p++ {
		go func() {
			defer done.Done()
			started.Done()
			handle(p).Lock()
			defer handle(p).Unlock()
			if inside != nil {
				inside(handle(p))
			}
		}()
	}
	started.Wait()
	hold()
	handle(0).Unlock()
	done.Wait()
}

// footprintCase measures the heap that a lock keeps once it has been contended.
func footprintCase(locks []catalog.Entry) benchCase {
	liveHeap := func() float64 {
		runtime.GC()
		runtime.GC() // a sync.Pool takes two
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	c := benchCase{name: "Footprint", unit: "B/lock"}
	for _, lock := range locks {
		c.entrants = append(c.entrants, entrant{lock.Name, func(time.Duration) sample {
			all := make([]sync.Locker, 2000)
			before := liveHeap()
			for i := range all {
				all[i] = lock.New()
				whileHeld(workload.Shared(all[i]), 8, runtime.Gosched, nil)
			}
			defer runtime.KeepAlive(all)
			return sample{value: (liveHeap() - before) / float64(len(all))}
		}})
	}
	return c
}

// heldCase measures the CPU that 16 waiters use behind a holder that sleeps for
// five times the usual length of a measurement.
func heldCase(locks []catalog.Entry) benchCase {
	const waiters = 16
	c := benchCase{name: "Held", unit: "cpu-ms/s"}
	if _, ok := cpuTime(); !ok {
		return c
	}
	add := func(name string, build func() handles) {
		c.entrants = append(c.entrants, entrant{name, func(d time.Duration) sample { return waitersCPU(build(), waiters, d) }})
	}
	for _, lock := range locks {
		add(lock.Name, func() handles { return workload.Shared(lock.New()) })
		if lock.Name == "lha" {
			add("lha.Lock", func() handles { return lha.New(waiters + 1).Locker })
		}
	}
	return c
}

func waitersCPU(handle handles, waiters int, d time.Duration) (s sample) {
	debug.FreeOSMemory() // or the runtime would do it meanwhile
	before, _ := cpuTime()
	whileHeld(handle, waiters, func() {
		time.Sleep(5 * d)
		after, _ := cpuTime()
		s.value = 1000 * float64(after-before) / float64(5*d)
	}, nil)
	return s
}
