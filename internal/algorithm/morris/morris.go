// Package morris holds the steps of Morris's algorithm (1979).
//
// Threads pass in batches, through an airlock between two doors:
//
//   - Steps 10-14: a thread announces itself, under the semaphore b.
//   - Steps 20-31: the announced threads go through the outer door a, one at a time. The last
//     of them keeps it shut, and opens the inner door m instead.
//   - Steps 40-45: the threads of the airlock pass the critical section one at a time, under
//     m. The last of them opens the outer door for the next batch.
//
// Newcomers may announce themselves while a batch is passing, and make up the next one. Only
// b must be buffered, so that a thread which is blocked on it does get to announce itself.
//
// M. IJbema, "Mutual Exclusion Using Weak Semaphores", thesis, University of
// Groningen (2011), Algorithm 5.2.1, which has these step numbers.
package morris

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the algorithm on the semaphores that its proof needs.
var Spec = On(semaphore.MakeBuffered)

// On builds the algorithm with another kind of semaphore for b, to find out
// what breaks.
func On(makeB semaphore.Maker) algorithm.Spec {
	return algorithm.Spec{Package: "morris", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		return &machine{
			counter:   makeB(mem, "b", n),
			outerDoor: semaphore.NewWeak(mem, "a", true),
			innerDoor: semaphore.NewWeak(mem, "m", false),
			announced: mem.Number(safemem.Safe, "na", n),
			inAirlock: mem.Number(safemem.Safe, "nm", n),
			stages:    make([]stage, n),
		}
	}}
}

// machine needs no fence: the semaphores guard both counters.
type machine struct {
	counter   semaphore.Semaphore // b, which guards na
	outerDoor *semaphore.Weak     // a
	innerDoor *semaphore.Weak     // m
	announced safemem.Number      // na
	inAirlock safemem.Number      // nm
	stages    []stage
}

// stage is a thread's private state: the P that it takes next.
type stage uint8

const (
	idle stage = iota
	announcing
	boarding
	signingOff
	passing
	entered
)

func (a *machine) Step(p int) algorithm.Status {
	stage := &a.stages[p]
	status := algorithm.Blocked // until it has written a register
	switch *stage {
	case idle: // the doorway is the first try at step 10, after which b knows of p
		*stage = announcing
		status = algorithm.Moved
		fallthrough

	case announcing:
		if !a.counter.P(p) { // 10-11
			return status
		}
		a.announced.Store(a.announced.Load() + 1) // 12-13
		a.counter.V(p)                            // 14
		*stage = boarding
		return algorithm.Moved

	case boarding:
		if !a.outerDoor.P(p) { // 20
			return status
		}
		a.inAirlock.Store(a.inAirlock.Load() + 1) // 21-22
		*stage = signingOff
		status = algorithm.Moved
		fallthrough

	case signingOff:
		if !a.counter.P(p) { // 23-24
			return status
		}
		a.announced.Store(a.announced.Load() - 1) // 25-26
		if a.announced.Load() == 0 {              // 27
			a.counter.V(p)   // 28
			a.innerDoor.V(p) // 31: the batch is complete, and the outer door stays shut until it has passed
		} else {
			a.counter.V(p)   // 29
			a.outerDoor.V(p) // 30
		}
		*stage = passing
		status = algorithm.Moved
		fallthrough

	case passing:
		if !a.innerDoor.P(p) { // 40
			return status
		}
		a.inAirlock.Store(a.inAirlock.Load() - 1) // 41-42
		*stage = entered
	}
	return algorithm.Entered // 43
}

func (a *machine) Leave(p int) {
	a.stages[p] = idle
	if a.inAirlock.Load() == 0 { // 44-45
		a.outerDoor.V(p)
	} else {
		a.innerDoor.V(p)
	}
}
