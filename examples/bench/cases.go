package main

import (
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/queuemx"
)

// benchCase is one workload, and the locks that run it.
type benchCase struct {
	name     string
	unit     string // of its value, if that is not ns/op
	loaded   bool   // compared with the best fair peer; the rest, with sync.Mutex
	entrants []entrant
}

type entrant struct {
	lock    string
	measure func(time.Duration) sample
}

func allCases(locks []catalog.Entry) []benchCase {
	cases := []benchCase{idleCase(locks)}
	for _, c := range []struct{ goroutines, hold, think, hogs, procs int }{
		{2, 0, 0, 0, 0}, {2, 100, 400, 0, 0}, {2, 3000, 3000, 0, 0},
		{16, 0, 0, 0, 0}, {16, 100, 400, 0, 0}, {16, 3000, 3000, 0, 0},
		{1000, 100, 400, 0, 0}, {1000, 3000, 3000, 0, 0},
		{16, 100, 400, 4, 0}, {16, 100, 400, 0, 1}, {16, 100, 400, 0, 8},
		{100, 0, 0, 0, 0}, {100_000, 0, 0, 0, 0},
	} {
		load := workload.Load{Goroutines: c.goroutines, Hold: time.Duration(c.hold), Think: time.Duration(c.think), Hogs: c.hogs}
		cases = append(cases, loadCase(locks, load, c.procs))
	}
	for _, n := range []int{2, 8, 64, 256} {
		cases = append(cases, paperCase(locks, n, 1))
	}
	return append(cases, paperCase(locks, 2, 2), paperCase(locks, 256, 2), footprintCase(locks), heldCase(locks))
}

// loadCase runs load at GOMAXPROCS=procs, or at the default if procs is 0.
func loadCase(locks []catalog.Entry, load workload.Load, procs int) benchCase {
	c := benchCase{loaded: true, name: fmt.Sprintf("Load/goroutines=%d/hold=%d/think=%d", load.Goroutines, load.Hold, load.Think)}
	if load.Hogs > 0 {
		c.name += fmt.Sprintf("/hogs=%d", load.Hogs)
	}
	if procs > 0 {
		c.name += fmt.Sprintf("/procs=%d", procs)
	}
	for _, lock := range locks {
		c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
			runtime.GC()
			load := load
			load.Duration = d
			r := load.Run(lock.New())
			load.TimeWaits = true // in a run of its own, since the clock would slow the first
			least, most := r.ShareRange()
			return sample{
				passages: r.Passages, value: r.NanosecondsPerPassage(),
				allocations: float64(r.Allocations) / float64(r.Passages),
				spread:      float64(most) / float64(least), longestWait: load.Run(lock.New()).Waits.Longest,
			}
		}})
	}
	return c
}

// handles gives each thread its way to one lock.
type handles func(p int) sync.Locker

func sameFor(l sync.Locker) handles { return func(int) sync.Locker { return l } }

var paperLocks = map[string]func(n int) handles{
	"lha":        func(n int) handles { return lha.New(n).Locker },
	"bwbakery":   func(n int) handles { return bwbakery.New(n).Locker },
	"queuemx":    func(n int) handles { return queuemx.New(n).Locker },
	"sync.Mutex": func(int) handles { return sameFor(new(sync.Mutex)) },
}

// paperCase has some contenders, at the ends of the range of thread numbers,
// pass through a Lock for n threads. sync.Mutex runs the same loop.
func paperCase(locks []catalog.Entry, n, contenders int) benchCase {
	c := benchCase{name: fmt.Sprintf("PaperLock/n=%d/contenders=%d", n, contenders)}
	for _, lock := range locks {
		if build, ok := paperLocks[lock.Name]; ok {
			c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
				handle := build(n)
				loops := []loop{lockerLoop(handle(0)), lockerLoop(handle(n - 1))}
				return timeLoops(d, loops[:contenders]...)
			}})
		}
	}
	return c
}
