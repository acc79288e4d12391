package workload

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// busy is an amount of work that keeps a core busy, in turns of a loop. A loop
// that watched the clock would count time off the core as work done.
type busy int64

// do leaves its result in sink, so that the compiler keeps the work.
//
//go:noinline
func (b busy) do(sink *uint64) {
	x := *sink
	for range b {
		x = x*6364136223846793005 + 1 // a chain of dependent steps, so its speed is steady
	}
	*sink = x
}

var nanosecondsPerTurn = sync.OnceValue(func() float64 {
	const turns = 200_000
	best := time.Duration(math.MaxInt64)
	for range 25 {
		start := time.Now()
		busy(turns).do(new(uint64))
		best = min(best, time.Since(start))
	}
	return max(float64(best), turns/10) / turns // the floor is for coarse clocks
})

func busyFor(d time.Duration) busy { return busy(math.Round(float64(d) / nanosecondsPerTurn())) }

// Hog starts n CPU-bound goroutines, and returns the way to end them.
func Hog(n int) (stop func()) {
	var stopped atomic.Bool
	var hogs sync.WaitGroup
	hogs.Add(n)
	for range n {
		go func() {
			defer hogs.Done()
			for !stopped.Load() {
				busy(1000).do(new(uint64))
			}
		}()
	}
	return func() {
		stopped.Store(true)
		hogs.Wait()
	}
}

// Work keeps a core busy for about d.
func Work(d time.Duration) { busyFor(d).do(new(uint64)) }
