// Package udding holds the steps of Udding's algorithm (1986).
//
// Threads pass in batches, through an airlock:
//
//   - Steps 10-14: a thread announces itself, under the semaphore enter.
//   - Steps 20-30: the announced threads move into the airlock, one at a time. The last of
//     them keeps enter shut, so that nobody else can join, and opens mutex instead.
//   - Steps 40-46: the threads of the airlock pass the critical section one at a time, under
//     mutex. The last of them opens enter for the next batch.
//
// So a thread that has announced itself passes with the present batch. Only enter must be
// buffered, so that a thread which is blocked on it does get to announce itself.
//
// M. IJbema, "Mutual Exclusion Using Weak Semaphores", thesis, University of
// Groningen (2011), Algorithm 5.1.1, which has these step numbers.
package udding

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the algorithm on the semaphores that its proof needs.
var Spec = On(semaphore.MakeBuffered)

// On builds the algorithm with another kind of semaphore for enter, to find
// out what breaks.
func On(makeEnter semaphore.Maker) algorithm.Spec {
	return algorithm.Spec{Package: "udding", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		return &machine{
			enter:     makeEnter(mem, "enter", n),
			queue:     semaphore.NewWeak(mem, "queue", true),
			mutex:     semaphore.NewWeak(mem, "mutex", false),
			announced: mem.Number(safemem.Safe, "ne", n),
			inAirlock: mem.Number(safemem.Safe, "nm", n),
			stages:    make([]stage, n),
		}
	}}
}

// machine needs no fence: the semaphores guard both counters.
type machine struct {
	enter        semaphore.Semaphore
	queue, mutex *semaphore.Weak
	announced    safemem.Number // ne
	inAirlock    safemem.Number // nm
	stages       []stage
}

// stage is a thread's private state: the P that it takes next.
type stage uint8

const (
	idle stage = iota
	announcing
	queueing
	boarding
	passing
	entered
)

func (a *machine) Step(p int) algorithm.Status {
	stage := &a.stages[p]
	status := algorithm.Blocked // until it has written a register
	switch *stage {
	case idle: // the doorway is the first try at step 10, after which enter knows of p
		*stage = announcing
		status = algorithm.Moved
		fallthrough

	case announcing:
		if !a.enter.P(p) { // 10-11
			return status
		}
		a.announced.Store(a.announced.Load() + 1) // 12-13
		a.enter.V(p)                              // 14
		*stage = queueing
		return algorithm.Moved

	case queueing:
		if !a.queue.P(p) { // 20
			return status
		}
		*stage = boarding
		status = algorithm.Moved
		fallthrough

	case boarding:
		if !a.enter.P(p) { // 21-22
			return status
		}
		a.inAirlock.Store(a.inAirlock.Load() + 1) // 23-24
		a.announced.Store(a.announced.Load() - 1) // 25-26
		if a.announced.Load() > 0 {               // 27-29
			a.enter.V(p)
		} else {
			a.mutex.V(p) // the batch is complete, and enter stays shut until it has passed
		}
		a.queue.V(p) // 30
		*stage = passing
		status = algorithm.Moved
		fallthrough

	case passing:
		if !a.mutex.P(p) { // 40
			return status
		}
		a.inAirlock.Store(a.inAirlock.Load() - 1) // 41-42
		*stage = entered
	}
	return algorithm.Entered // 43
}

func (a *machine) Leave(p int) {
	a.stages[p] = idle
	if a.inAirlock.Load() > 0 { // 44-46
		a.mutex.V(p)
	} else {
		a.enter.V(p)
	}
}
