package main

import (
	"regexp"
	"runtime"
	"slices"
	"sync"
)

const (
	maxStaged    = 26 // one letter each
	newcomer     = -1
	bargers      = 3
	bargesByEach = 12
)

// stage queues waiters 0 … n-1 behind a holder, one by one. Then the holder
// unlocks, and it and other newcomers lock again and again. It returns who was
// served, in order.
func stage(l sync.Locker, n int) (served []int) {
	var done sync.WaitGroup
	done.Add(n + bargers)
	pass := func(who, times int) {
		defer done.Done()
		for range times {
			l.Lock()
			served = append(served, who)
			l.Unlock()
		}
	}
	l.Lock()
	for waiter := range n {
		go stagedWaiter(func() { pass(waiter, 1) })
		for asleep() <= waiter {
			runtime.Gosched()
		}
	}
	for range bargers - 1 {
		go pass(newcomer, bargesByEach)
	}
	l.Unlock()
	pass(newcomer, bargesByEach)
	done.Wait()
	return served
}

// stagedWaiter marks a goroutine's stack.
//
//go:noinline
func stagedWaiter(wait func()) { wait() }

var sleepingWaiter = regexp.MustCompile(`\[(chan |select|sync\.Mutex|semacquire).*\n(.+\n)*?.*\.stagedWaiter\(`)

// asleep counts the staged waiters that are blocked. It asks the runtime, since
// the peers have no Waiters method.
func asleep() int {
	stacks := make([]byte, 256<<10)
	return len(sleepingWaiter.FindAllIndex(stacks[:runtime.Stack(stacks, true)], -1))
}

// passed reports whether served[i] is a waiter that was served after someone who
// came later.
func passed(served []int, i int) bool {
	return served[i] != newcomer && slices.ContainsFunc(served[:i], func(who int) bool { return who == newcomer || who > served[i] })
}

func outOfOrder(served []int) (n int) {
	for i := range served {
		if passed(served, i) {
			n++
		}
	}
	return n
}
