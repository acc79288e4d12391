package main

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/lha"
)

// weightedRW is x/sync/semaphore as a reader-writer lock: a writer takes every permit.
type weightedRW struct{ *semaphore.Weighted }

const permits = 1 << 30

func (w weightedRW) Lock()    { _ = w.Acquire(context.Background(), permits) } // only a context can fail it
func (w weightedRW) RLock()   { _ = w.Acquire(context.Background(), 1) }
func (w weightedRW) Unlock()  { w.Release(permits) }
func (w weightedRW) RUnlock() { w.Release(1) }

// readWriteLocks go by the names of the locks that they run with.
var readWriteLocks = []catalog.Entry{
	{Name: "lha", New: func() sync.Locker { return new(lha.RWMutex) }},
	{Name: "sync.Mutex", New: func() sync.Locker { return new(sync.RWMutex) }},
	{Name: "semaphore", New: func() sync.Locker { return weightedRW{semaphore.NewWeighted(permits)} }},
}

func readWriteCases(locks []catalog.Entry) (cases []benchCase) {
	add := func(name, peer string, measure func(l workload.ReadWriteLocker, d time.Duration) sample) {
		c := benchCase{name: "RWMutex/" + name, peers: []string{peer}}
		for _, lock := range readWriteLocks {
			if picked(locks, lock.Name) {
				c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
					return measure(lock.New().(workload.ReadWriteLocker), d)
				}})
			}
		}
		cases = append(cases, c)
	}
	add("idle/read", "sync.Mutex", func(l workload.ReadWriteLocker, d time.Duration) sample {
		return timeLoops(d, func() { idleReads(l) })
	})
	add("idle/write", "sync.Mutex", func(l workload.ReadWriteLocker, d time.Duration) sample {
		return timeLoops(d, func() { idleBatch(l) })
	})
	for _, work := range [][2]time.Duration{{100, 400}, {3000, 3000}} {
		for _, writes := range []int{1, 10, 50} {
			name := fmt.Sprintf("goroutines=16/hold=%d/think=%d/writes=%d", work[0], work[1], writes)
			add(name, "semaphore", func(l workload.ReadWriteLocker, d time.Duration) sample {
				runtime.GC()
				return sampleOf(workload.Load{Goroutines: 16, Hold: work[0], Think: work[1], ReadPercent: 100 - writes, Duration: d}.Run(l))
			})
		}
	}
	return cases
}

// idleReads spells the loop out for each type, as idleBatch does.
func idleReads(l workload.ReadWriteLocker) {
	switch m := l.(type) {
	case *lha.RWMutex:
		for range batch {
			m.RLock()
			m.RUnlock()
		}
	case *sync.RWMutex:
		for range batch {
			m.RLock()
			m.RUnlock()
		}
	default:
		for range batch {
			m.RLock()
			m.RUnlock()
		}
	}
}
