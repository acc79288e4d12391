package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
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
	unit     string   // of its value, if that is not ns/op
	peers    []string // its throughputs are given over the best of these; with none, its values stand alone
	loaded   bool     // it also measures shares and waits
	entrants []entrant
}

type entrant struct {
	lock    string
	measure func(time.Duration) sample
}

func allCases(locks []catalog.Entry) []benchCase {
	cases := []benchCase{idleCase(locks)}
	for _, c := range []struct{ goroutines, hold, think, hogs, procs int }{
		{2, 0, 0, 0, 0}, {2, 100, 400, 0, 0}, {2, 3000, 3000, 0, 0}, {4, 100, 400, 0, 0},
		{16, 0, 0, 0, 0}, {16, 100, 400, 0, 0}, {16, 1000, 1000, 0, 0}, {16, 3000, 3000, 0, 0},
		{1000, 100, 400, 0, 0}, {1000, 3000, 3000, 0, 0},
		{16, 100, 400, 4, 0}, {16, 100, 400, 0, 1}, {16, 100, 400, 0, 8},
		{100, 0, 0, 0, 0}, {100_000, 0, 0, 0, 0},
	} {
		load := workload.Load{Goroutines: c.goroutines, Hold: time.Duration(c.hold), Think: time.Duration(c.think), Hogs: c.hogs}
		cases = append(cases, loadCase("Load", locks, load, c.procs))
	}
	for _, goroutines := range []int{16, 1000} {
		cases = append(cases, loadCase("Context", withContext(locks), workload.Load{Goroutines: goroutines, Hold: 100, Think: 400}, 0))
	}
	for _, n := range []int{2, 8, 64, 256} {
		cases = append(cases, paperCase(locks, n, 1))
	}
	return append(cases, paperCase(locks, 2, 2), paperCase(locks, 256, 2), convoyCase(locks, 16), convoyCase(locks, 64),
		footprintCase(locks), heldCase(locks))
}

var fairPeers = []string{"chan", "semaphore"}

// loadCase runs load at GOMAXPROCS=procs, or at the default if procs is 0.
func loadCase(name string, locks []catalog.Entry, load workload.Load, procs int) benchCase {
	c := benchCase{
		name:  fmt.Sprintf("%s/goroutines=%d/hold=%d/think=%d", name, load.Goroutines, load.Hold, load.Think),
		peers: fairPeers, loaded: true,
	}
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

// contextLocker is a lock whose waits can be given up.
type contextLocker interface {
	LockContext(ctx context.Context) error
	Unlock()
}

// cancellable locks with a context that could end, and never does.
type cancellable struct {
	contextLocker
	ctx    context.Context
	cancel context.CancelFunc
}

func (c *cancellable) Lock() { _ = c.LockContext(c.ctx) } // only the context can fail it

// withContext returns those of locks that take a context, made to use one.
func withContext(locks []catalog.Entry) (able []catalog.Entry) {
	for _, lock := range locks {
		if _, ok := lock.New().(contextLocker); ok {
			able = append(able, catalog.Entry{Name: lock.Name, New: func() sync.Locker {
				c := &cancellable{contextLocker: lock.New().(contextLocker)}
				c.ctx, c.cancel = context.WithCancel(context.Background())
				return c
			}})
		}
	}
	return able
}

// handles gives each thread its way to one lock.
type handles func(p int) sync.Locker

func sameFor(l sync.Locker) handles { return func(int) sync.Locker { return l } }

// paperLock is a lock for numbered threads. It runs if its package has been picked.
type paperLock struct {
	name, pkg string
	build     func(n int) handles
}

var paperLocks = []paperLock{
	{"lha", "lha", func(n int) handles { return lha.New(n).Locker }},
	{"lha-simplified", "lha", func(n int) handles { return lha.New(n, lha.Simplified(portTurns)).Locker }},
	{"bwbakery", "bwbakery", func(n int) handles { return bwbakery.New(n).Locker }},
	{"queuemx", "queuemx", func(n int) handles { return queuemx.New(n).Locker }},
	{"port", "lha", newPort},
	{"sync.Mutex", "sync.Mutex", func(int) handles { return sameFor(new(sync.Mutex)) }},
}

func picked(locks []catalog.Entry, name string) bool {
	return slices.ContainsFunc(locks, func(e catalog.Entry) bool { return e.Name == name })
}

// paperCase has some contenders, at the ends of the range of thread numbers,
// pass through a Lock for n threads.
func paperCase(locks []catalog.Entry, n, contenders int) benchCase {
	c := benchCase{name: fmt.Sprintf("PaperLock/n=%d/contenders=%d", n, contenders), peers: []string{"port"}}
	for _, lock := range paperLocks {
		if picked(locks, lock.pkg) && (lock.name != "port" || contenders <= runtime.GOMAXPROCS(0)) { // its waiters never yield
			c.entrants = append(c.entrants, entrant{lock.name, func(d time.Duration) sample {
				handle := lock.build(n)
				loops := []loop{lockerLoop(handle(0)), lockerLoop(handle(n - 1))}
				return timeLoops(d, loops[:contenders]...)
			}})
		}
	}
	return c
}

// convoyCase holds a Lock until all its waiters sleep, and then has them loop on it.
func convoyCase(locks []catalog.Entry, threads int) benchCase {
	c := benchCase{name: fmt.Sprintf("Convoy/threads=%d", threads), unit: "passages/s"}
	for _, lock := range paperLocks {
		if lock.name != lock.pkg || lock.pkg == "sync.Mutex" || !picked(locks, lock.pkg) {
			continue
		}
		c.entrants = append(c.entrants, entrant{lock.name, func(d time.Duration) sample {
			handle := lock.build(threads + 1)
			var end time.Time // guarded by the lock, as is passages
			passages := 0
			whileHeld(handle, threads, func() {
				time.Sleep(d)
				end = time.Now().Add(d)
			}, func(l sync.Locker) {
				for ; time.Now().Before(end); l.Lock() {
					passages++
					l.Unlock()
				}
			})
			return sample{value: float64(passages) / d.Seconds()}
		}})
	}
	return c
}
