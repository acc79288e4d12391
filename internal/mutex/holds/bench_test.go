//go:build fairlockdebug

package holds_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/fairlock/fairlock/lha"
)

// These benchmarks show what the diagnostics cost a program that needs them. Compare a run
// with FAIRLOCK_STUCK=1s to one with FAIRLOCK_STUCK=0, in which nothing is watched.

// BenchmarkALongQueueThatMoves drains 3,000 waiters, each of which holds the lock for 1 ms.
func BenchmarkALongQueueThatMoves(b *testing.B) {
	const waiters = 3000
	for range b.N {
		var m lha.Mutex
		var done sync.WaitGroup
		done.Add(waiters)
		for range waiters {
			go func() {
				defer done.Done()
				m.Lock()
				time.Sleep(time.Millisecond)
				m.Unlock()
			}()
		}
		done.Wait()
	}
	b.ReportMetric(float64(waiters*b.N)/b.Elapsed().Seconds(), "holds/s")
}

// BenchmarkTicksBesideStuckKeys counts the ticks of 1 ms that a goroutine gets in 4 s, while
// 2,000 keys are stuck with one waiter each.
func BenchmarkTicksBesideStuckKeys(b *testing.B) {
	const keys = 2000
	ticks := 0
	for range b.N {
		var m lha.Keyed[int]
		var done sync.WaitGroup
		done.Add(keys)
		for key := range keys {
			m.Lock(key)
			go func() {
				defer done.Done()
				m.Lock(key)
				m.Unlock(key)
			}()
		}
		ticker := time.NewTicker(time.Millisecond)
		for start := time.Now(); time.Since(start) < 4*time.Second; ticks++ {
			<-ticker.C
		}
		ticker.Stop()
		for key := range keys {
			m.Unlock(key)
		}
		done.Wait()
	}
	b.ReportMetric(float64(ticks)/float64(b.N), "ticks")
}

func BenchmarkAReadBesideOtherReaders(b *testing.B) {
	for _, readers := range []int{1, 30_000} {
		b.Run(fmt.Sprint(readers), func(b *testing.B) {
			var m lha.RWMutex
			for range readers {
				elsewhere(m.RLock)
			}
			b.ResetTimer()
			for range b.N {
				m.RLock()
				m.RUnlock()
			}
			b.StopTimer()
			for range readers {
				m.RUnlock()
			}
		})
	}
}
