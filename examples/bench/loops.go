package main

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/udding"
)

// loop makes one batch of empty passages.
type loop func()

const batch = 1000

func idleCase(locks []catalog.Entry) benchCase {
	c := benchCase{name: "Idle", peers: []string{"sync.Mutex"}}
	for _, lock := range locks {
		c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
			l := lock.New()
			return timeLoops(d, func() { idleBatch(l) })
		}})
	}
	return c
}

// idleBatch spells the loop out for each type, since neither an interface nor a
// type parameter would let Lock and Unlock inline.
func idleBatch(l sync.Locker) {
	switch m := l.(type) {
	case *lha.Mutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *bwbakery.Mutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *queuemx.Mutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *udding.Mutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *morris.Mutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *lha.RWMutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *sync.RWMutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	case *sync.Mutex:
		for range batch {
			m.Lock()
			m.Unlock()
		}
	default:
		lockerLoop(l)()
	}
}

func lockerLoop(l sync.Locker) loop {
	return func() {
		for range batch {
			l.Lock()
			l.Unlock()
		}
	}
}

// timeLoops repeats each loop for d, each on a goroutine of its own.
func timeLoops(d time.Duration, loops ...loop) sample {
	var passages atomic.Int64
	var done sync.WaitGroup
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	for _, repeat := range loops {
		done.Add(1)
		go func() {
			defer done.Done()
			n := int64(0)
			for ; n == 0 || time.Since(start) < d; n += batch {
				repeat()
			}
			passages.Add(n)
		}()
	}
	done.Wait()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	n := float64(passages.Load())
	allocations := float64(after.Mallocs-before.Mallocs) / n
	return sample{passages: passages.Load(), value: float64(elapsed) / n, allocations: allocations, countedAllocations: true}
}
