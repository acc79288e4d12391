package main

import (
	"regexp"
	"runtime"
	"slices"
	"sync"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/internal/check/fair"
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
func stage(lock catalog.Entry, n int) (served []int) {
	var handle workload.Handles
	waiters := blockedInPeer
	pause := &pause{resume: make(chan struct{})}
	if spec := papers[lock.Name]; spec != nil {
		handle = pausing(spec, n+bargers, pause)
		waiters = pause.waiters
	} else {
		handle = lock.Handles(n + bargers)
	}
	if m, ok := handle(0).(fair.Mutex); ok {
		waiters = m.Waiters
	}
	var done sync.WaitGroup
	done.Add(n + bargers)
	pass := func(l sync.Locker, who, times int) {
		defer done.Done()
		for range times {
			workload.Pass(l, func() { served = append(served, who) })
		}
	}
	holder := handle(0)
	holder.Lock()
	for waiter := range n {
		l := handle(bargers + n - 1 - waiter) // so that the numbers alone cannot make a lock look fair
		go stagedWaiter(func() { pass(l, waiter, 1) })
		for waiters() <= waiter {
			runtime.Gosched()
		}
	}
	for p := 1; p < bargers; p++ {
		go pass(handle(p), newcomer, bargesByEach)
	}
	close(pause.resume)
	holder.Unlock()
	pass(holder, newcomer, bargesByEach)
	done.Wait()
	return served
}

// stagedWaiter marks a goroutine's stack.
//
//go:noinline
func stagedWaiter(wait func()) { wait() }

// sleepingWaiter matches only the states in which the peers wait. It leaves out "chan receive" and
// "semacquire", since any allocation can block in those, before the call has its place.
var sleepingWaiter = regexp.MustCompile(`\[(chan send|select|sync\.Mutex).*\n(.+\n)*?.*\.stagedWaiter\(`)

// blockedInPeer counts the staged waiters of a peer. It asks the runtime, since
// the peers have no Waiters method.
func blockedInPeer() int {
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
