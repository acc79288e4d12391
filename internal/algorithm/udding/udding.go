// Package udding holds the steps of Udding's algorithm (1986).
//
// M. IJbema, "Mutual Exclusion Using Weak Semaphores", thesis, University of
// Groningen (2011), Algorithm 5.1.1.
package udding

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the algorithm on the semaphores that its proof needs.
var Spec = On(semaphore.Buffered)

// On builds the algorithm with another kind of semaphore for enter, to find
// out what breaks.
func On(enter semaphore.Kind) algorithm.Spec {
	return algorithm.Spec{Package: "udding", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		return &machine{
			enter:     semaphore.New(mem, enter, "enter", n, 1),
			queue:     semaphore.New(mem, semaphore.Weak, "queue", n, 1),
			mutex:     semaphore.New(mem, semaphore.Weak, "mutex", n, 0),
			announced: mem.Number(safemem.Safe, "ne", n),
			inAirlock: mem.Number(safemem.Safe, "nm", n),
			stages:    make([]stage, n),
		}
	}}
}

// machine needs no fence: the semaphores guard both counters.
type machine struct {
	enter, queue, mutex *semaphore.Semaphore
	announced           safemem.Number // ne
	inAirlock           safemem.Number // nm
	stages              []stage
}

// stage is a thread's private state: the P that it takes next.
type stage uint8

const (
	announcing stage = iota
	queueing
	boarding
	passing
	entered
)

// Arrive tries the first P once. From then on the semaphore knows of p.
func (a *machine) Arrive(p int) { a.Step(p) }

func (a *machine) Step(p int) algorithm.Status {
	switch at := a.stages[p]; {
	case at == announcing && a.enter.P(p):
		a.announced.Store(a.announced.Load() + 1)
		a.enter.V(p)
	case at == queueing && a.queue.P(p):
	case at == boarding && a.enter.P(p):
		a.inAirlock.Store(a.inAirlock.Load() + 1)
		a.announced.Store(a.announced.Load() - 1)
		if a.announced.Load() > 0 {
			a.enter.V(p)
		} else {
			a.mutex.V(p) // the batch is complete, and enter stays shut until it has passed
		}
		a.queue.V(p)
	case at == passing && a.mutex.P(p):
		a.inAirlock.Store(a.inAirlock.Load() - 1)
	case at == entered:
		return algorithm.Entered
	default:
		return algorithm.Blocked
	}
	a.stages[p]++
	return algorithm.Moved
}

func (a *machine) Leave(p int) {
	a.stages[p] = announcing
	if a.inAirlock.Load() > 0 {
		a.mutex.V(p)
	} else {
		a.enter.V(p)
	}
}
