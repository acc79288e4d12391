package main

import (
	"slices"
	"sync"

	"github.com/fairlock/fairlock/lha"
)

// way is one way to run all of a ledger's jobs with some workers.
type way struct {
	name     string
	promised bool // to end as the serial run does
	run      func(l *ledger, workers int)
}

var ways = []way{
	{"ReserveRW", true, byTickets},
	{"one global lock", false, byGlobalLock},
	{"sorted sync.Mutexes", false, bySortedLocks},
}

func serially(l *ledger, _ int) {
	for i := range l.jobs {
		l.apply(i)
	}
}

// dispatch makes the n tasks in order, and has the workers run them.
func dispatch(n, workers int, task func(i int) func()) {
	tasks := make(chan func(), workers)
	var done sync.WaitGroup
	for range workers {
		done.Add(1)
		go func() {
			defer done.Done()
			for run := range tasks {
				run()
			}
		}()
	}
	for i := range n {
		tasks <- task(i)
	}
	close(tasks)
	done.Wait()
}

// byTickets cannot deadlock, however few the workers: they take the tickets in order, so
// the oldest always has one.
func byTickets(l *ledger, workers int) {
	var accounts lha.Keyed[int]
	dispatch(len(l.jobs), workers, func(i int) func() {
		ticket := accounts.ReserveRW(l.jobs[i].read, l.jobs[i].write)
		return func() {
			defer ticket.Release()
			<-ticket.Ready()
			l.apply(i)
		}
	})
}

func byGlobalLock(l *ledger, workers int) {
	var all sync.Mutex
	dispatch(len(l.jobs), workers, func(i int) func() {
		return func() {
			all.Lock()
			defer all.Unlock()
			l.apply(i)
		}
	})
}

func bySortedLocks(l *ledger, workers int) {
	locks := make([]sync.Mutex, len(l.balances))
	dispatch(len(l.jobs), workers, func(i int) func() {
		return func() {
			accounts := slices.Concat(l.jobs[i].read, l.jobs[i].write)
			slices.Sort(accounts)
			for _, account := range slices.Compact(accounts) {
				locks[account].Lock()
				defer locks[account].Unlock()
			}
			l.apply(i)
		}
	})
}
