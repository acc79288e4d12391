// Package workload puts a lock under load, and measures it.
package workload

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"
)

// Load is a number of goroutines that lock, hold, unlock and think in a loop.
type Load struct {
	Goroutines  int
	Hold, Think time.Duration // busy work inside and outside the lock
	Duration    time.Duration
	Hogs        int // CPU-bound goroutines that run beside them

	// Meanwhile, if set, runs beside the load, which ends with it and not after Duration.
	Meanwhile func()

	// ReadPercent of the passages, chosen at random, only read. The lock must
	// then be a ReadWriteLocker, and waits are not timed.
	ReadPercent int

	// LockThreads locks each goroutine to an operating system thread.
	LockThreads bool

	// TimeWaits reads the clock twice a passage, which slows the loop.
	TimeWaits bool
}

// Result is what a Load measured.
type Result struct {
	Passages    int64
	Elapsed     time.Duration
	Shares      []int64 // passages by goroutine
	Allocations uint64
	Waits       *Histogram // empty unless TimeWaits
}

// NanosecondsPerPassage is the inverse of throughput.
func (r Result) NanosecondsPerPassage() float64 { return float64(r.Elapsed) / float64(r.Passages) }

// ShareRange returns the smallest and the largest share.
func (r Result) ShareRange() (least, most int64) { return slices.Min(r.Shares), slices.Max(r.Shares) }

// shared keeps what every passage reads off the line that every passage writes.
type shared struct {
	_        cpu.CacheLinePad
	stop     atomic.Bool
	_        cpu.CacheLinePad
	passages int64 // the data that the lock guards
	_        cpu.CacheLinePad
	waits    Histogram // guarded too
}

// Handles gives each thread its way to one lock.
type Handles func(p int) sync.Locker

// Shared gives every thread l.
func Shared(l sync.Locker) Handles { return func(int) sync.Locker { return l } }

// Run measures l.
func (load Load) Run(l sync.Locker) Result { return load.RunThreads(Shared(l)) }

// RunThreads measures a lock for Goroutines+1 threads. The clock starts once all are at
// the lock, so that none gains a share by starting first.
func (load Load) RunThreads(handle Handles) Result {
	l := handle(load.Goroutines)
	s := new(shared)
	shares := make([]int64, load.Goroutines)
	hold, think := busyFor(load.Hold), busyFor(load.Think)
	var started, workers sync.WaitGroup

	l.Lock()
	started.Add(load.Goroutines)
	workers.Add(load.Goroutines)
	for g := range shares {
		go func() {
			defer workers.Done()
			l := handle(g)
			if load.LockThreads {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
			}
			started.Done()
			if d, ok := l.(Delegator); ok {
				shares[g] = s.delegate(d, hold, think, load.TimeWaits)
			} else if load.ReadPercent > 0 {
				shares[g] = s.readAndWrite(l.(ReadWriteLocker), hold, think, load.ReadPercent, uint64(g))
			} else {
				shares[g] = s.work(l, hold, think, load.TimeWaits)
			}
		}()
	}
	started.Wait()
	stopHogs := Hog(load.Hogs)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	l.Unlock()

	if load.Meanwhile != nil {
		load.Meanwhile()
	} else {
		time.Sleep(load.Duration)
	}
	s.stop.Store(true)
	workers.Wait()
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)
	stopHogs()
	var passages int64
	for _, share := range shares {
		passages += share
	}
	return Result{passages, elapsed, shares, after.Mallocs - before.Mallocs, &s.waits}
}

// fewestPassages is how many a goroutine makes even if the load ends before it gets a core,
// so that no result is empty. Its first wait is for the start, and is not timed.
func fewestPassages(timeWaits bool) int64 {
	if timeWaits {
		return 2
	}
	return 1
}

func (s *shared) work(l sync.Locker, hold, think busy, timeWaits bool) (share int64) {
	origin := time.Now()
	for fewest := fewestPassages(timeWaits); share < fewest || !s.stop.Load(); {
		if timeWaits && share > 0 {
			called := time.Since(origin)
			l.Lock()
			s.waits.add(time.Since(origin) - called)
		} else {
			l.Lock()
		}
		s.passages++
		hold.do(new(uint64))
		l.Unlock()
		share++
		think.do(new(uint64))
	}
	return share
}

// Delegator is a lock that is to be measured by handing it functions to run.
type Delegator interface {
	sync.Locker
	Delegate(f func())
}

// Pass runs f with l held, in the way in which l is to be measured.
func Pass(l sync.Locker, f func()) {
	if d, ok := l.(Delegator); ok {
		d.Delegate(f)
		return
	}
	l.Lock()
	f()
	l.Unlock()
}

func (s *shared) delegate(l Delegator, hold, think busy, timeWaits bool) int64 {
	origin, called, timed := time.Now(), time.Duration(0), false
	f := func() {
		if timed {
			s.waits.add(time.Since(origin) - called)
		}
		s.passages++
		hold.do(new(uint64))
	}
	share := int64(0)
	for fewest := fewestPassages(timeWaits); share < fewest || !s.stop.Load(); share++ {
		if timeWaits && share > 0 {
			called, timed = time.Since(origin), true
		}
		l.Delegate(f)
		think.do(new(uint64))
	}
	return share
}

// ReadWriteLocker is a lock that readers can share.
type ReadWriteLocker interface {
	sync.Locker
	RLock()
	RUnlock()
}

func (s *shared) readAndWrite(l ReadWriteLocker, hold, think busy, readPercent int, seed uint64) (share int64) {
	for random := rand.NewPCG(seed, 0); share == 0 || !s.stop.Load(); share++ {
		if int(random.Uint64()%100) < readPercent {
			l.RLock()
			sink := uint64(s.passages)
			hold.do(&sink)
			l.RUnlock()
		} else {
			l.Lock()
			s.passages++
			hold.do(new(uint64))
			l.Unlock()
		}
		think.do(new(uint64))
	}
	return share
}
