package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
)

// benchCase is one workload, and the locks that run it.
type benchCase struct {
	name     string
	unit     string   // of its value, if that is not ns/op
	peers    []string // its throughputs are given over the best of these; with none, its values stand alone
	loaded   bool     // it also measures shares and waits
	entrants []entrant

	worst func(r results, c benchCase, lock string) float64 // if set, the summary gives the worst round too
}

type entrant struct {
	lock    string
	measure func(time.Duration) sample
}

func allCases(withDo []catalog.Entry, drawn drawing) []benchCase {
	locks := slices.DeleteFunc(slices.Clone(withDo), func(e catalog.Entry) bool { return e.Name == catalog.DoName })
	cases := []benchCase{idleCase(locks)}
	for _, c := range []struct{ goroutines, hold, think, hogs, procs int }{
		{2, 0, 0, 0, 0}, {2, 100, 400, 0, 0}, {2, 3000, 3000, 0, 0}, {4, 100, 400, 0, 0},
		{16, 0, 0, 0, 0}, {16, 100, 400, 0, 0}, {16, 1000, 1000, 0, 0}, {16, 3000, 3000, 0, 0},
		{1000, 100, 400, 0, 0}, {1000, 3000, 3000, 0, 0},
		{16, 100, 400, 4, 0}, {16, 100, 400, 0, 1}, {16, 100, 400, 0, 8},
		{16, 0, 0, 0, 1}, {100, 0, 0, 0, 0}, {100_000, 0, 0, 0, 0},
	} {
		load := workload.Load{Goroutines: c.goroutines, Hold: time.Duration(c.hold), Think: time.Duration(c.think), Hogs: c.hogs}
		cases = append(cases, loadCase("Load", withDo, load, c.procs))
	}
	for _, goroutines := range []int{16, 1000} {
		cases = append(cases, loadCase("Context", withContext(locks), workload.Load{Goroutines: goroutines, Hold: 100, Think: 400}, 0))
	}
	for _, goroutines := range []int{4, 16} {
		cases = append(cases, loadCase("LockedThreads", withDo, workload.Load{Goroutines: goroutines, Hold: 100, Think: 400, LockThreads: true}, 0))
	}
	cases = append(cases, drawn.cases(withDo)...)
	cases = append(cases, serverCases(withDo)...)
	cases = append(cases, serviceCases(locks)...)
	cases = append(cases, bubbleCases(locks)...)
	cases = append(cases, readWriteCases(locks)...)
	cases = append(cases, keyedCases(locks)...)
	for _, n := range []int{2, 8, 64, 256} {
		cases = append(cases, paperCase(locks, n, 1))
	}
	cases = append(cases, processCases(locks)...)
	return append(cases, paperCase(locks, 2, 2), paperCase(locks, 256, 2), convoyCase(locks, 16), convoyCase(locks, 64),
		footprintCase(locks), heldCase(locks))
}

var fairPeers = []string{"chan", "semaphore"}

func nameOf(load workload.Load) string {
	name := fmt.Sprintf("goroutines=%d/hold=%d/think=%d", load.Goroutines, load.Hold, load.Think)
	if load.Hogs > 0 {
		name += fmt.Sprintf("/hogs=%d", load.Hogs)
	}
	return name
}

// loadCase runs load at GOMAXPROCS=procs, or at the default if procs is 0.
func loadCase(name string, locks []catalog.Entry, load workload.Load, procs int) benchCase {
	c := benchCase{name: name + "/" + nameOf(load), peers: fairPeers, loaded: true}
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
			s := sampleOf(r)
			s.spread = float64(most) / float64(least)
			s.longestWait, s.timedWaits = load.Run(lock.New()).Waits.Longest, true
			return s
		}})
	}
	return c
}

func sampleOf(r workload.Result) sample {
	allocations := float64(r.Allocations) / float64(r.Passages)
	return sample{passages: r.Passages, value: r.NanosecondsPerPassage(), allocations: allocations, countedAllocations: true}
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
