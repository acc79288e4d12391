// Package morris holds the steps of Morris's algorithm (1979).
//
// M. IJbema, "Mutual Exclusion Using Weak Semaphores", thesis, University of
// Groningen (2011), Algorithm 5.2.1.
package morris

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the algorithm on the semaphores that its proof needs.
var Spec = On(semaphore.Buffered)

// On builds the algorithm with another kind of semaphore for b, to find out
// what breaks.
func On(b semaphore.Kind) algorithm.Spec {
	return algorithm.Spec{Package: "morris", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		return &machine{
			counter:   semaphore.New(mem, b, "b", n, 1),
			outerDoor: semaphore.New(mem, semaphore.Weak, "a", n, 1),
			innerDoor: semaphore.New(mem, semaphore.Weak, "m", n, 0),
			announced: mem.Number(safemem.Safe, "na", n),
			inAirlock: mem.Number(safemem.Safe, "nm", n),
			stages:    make([]stage, n),
		}
	}}
}

// machine needs no fence: the semaphores guard both counters.
type machine struct {
	counter   *semaphore.Semaphore // b, which guards na
	outerDoor *semaphore.Semaphore // a
	innerDoor *semaphore.Semaphore // m
	announced safemem.Number       // na
	inAirlock safemem.Number       // nm
	stages    []stage
}

// stage is a thread's private state: the P that it takes next.
type stage uint8

const (
	announcing stage = iota
	boarding
	signingOff
	passing
	entered
)

// Arrive tries the first P once. From then on the semaphore knows of p.
func (a *machine) Arrive(p int) { a.Step(p) }

func (a *machine) Step(p int) algorithm.Status {
	switch at := a.stages[p]; {
	case at == announcing && a.counter.P(p):
		a.announced.Store(a.announced.Load() + 1)
		a.counter.V(p)
	case at == boarding && a.outerDoor.P(p):
		a.inAirlock.Store(a.inAirlock.Load() + 1)
	case at == signingOff && a.counter.P(p):
		a.announced.Store(a.announced.Load() - 1)
		next := a.outerDoor
		if a.announced.Load() == 0 {
			next = a.innerDoor // the batch is complete, and the outer door stays shut until it has passed
		}
		a.counter.V(p)
		next.V(p)
	case at == passing && a.innerDoor.P(p):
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
	if a.inAirlock.Load() == 0 {
		a.outerDoor.V(p)
	} else {
		a.innerDoor.V(p)
	}
}
