package cohort

import (
	"math/bits"

	"github.com/fairlock/fairlock/internal/algorithm"
)

// numSeats covers the cohort that holds the lock and two for the algorithm to
// choose between. Every step looks at all seats, so more would only cost time.
const numSeats = 3

// seats is a set of seat numbers.
type seats uint8

const allSeats seats = 1<<numSeats - 1

func seat(p int) seats { return 1 << uint(p) }

func (s seats) first() int { return bits.TrailingZeros8(uint8(s)) }

// phase is the part of its passage that a cohort runs next.
type phase uint8

const (
	vacant phase = iota
	arriving
	competing
	inside
	leaving
)

// Step is a stretch of the algorithm that somebody must run for a cohort.
//
// Steps of different seats run at the same time. After one that may have written a
// register, every other competing seat is due again, even if it is running now.
// Whoever ends a Step asks for the next. So each seat is stepped after the last
// write that could unblock it, and no wake-up is lost.
type Step struct {
	machine algorithm.Machine
	seat    int
	phase   phase
}

// NextStep reports false if no step is due. Otherwise the caller must Run the step,
// and then call EndStep.
func (o *Order[T]) NextStep() (Step, bool) {
	ready := o.due &^ o.running
	if ready == 0 {
		return Step{}, false
	}
	p := o.pick(ready)
	o.due &^= seat(p)
	o.running |= seat(p)
	return Step{o.machine, p, o.cohorts[p].phase}, true
}

// pick chooses among seats. Any choice is right.
func (o *Order[T]) pick(ready seats) int {
	if o.config.Shuffle {
		if later := ready &^ (seat(o.config.random.IntN(numSeats)) - 1); later != 0 {
			return later.first()
		}
	}
	return ready.first()
}

// Run takes the cohort through its phase, or until it is blocked. Others may use the
// Order meanwhile. It returns Entered, else Moved if it may have written, else Blocked.
//
// A cohort whose calls have all given up cannot just clear its registers: no proof
// covers that, and it can deadlock lha. It makes its passage like any other.
func (s Step) Run() algorithm.Status {
	switch s.phase {
	case arriving:
		s.machine.Arrive(s.seat)
		return algorithm.Moved
	case leaving:
		s.machine.Leave(s.seat)
		return algorithm.Moved
	default:
	}
	result := algorithm.Blocked
	for {
		status := s.machine.Step(s.seat)
		result = max(result, status)
		if status != algorithm.Moved {
			return result
		}
	}
}

// EndStep takes the result of Run.
func (o *Order[T]) EndStep(s Step, status algorithm.Status) {
	p := s.seat
	o.running &^= seat(p)
	switch {
	case s.phase == leaving:
		o.cohorts[p] = cohort[T]{}
		o.taken &^= seat(p)
	case s.phase == arriving:
		o.cohorts[p].phase = competing
		o.due |= seat(p)
	case status == algorithm.Entered:
		o.enter(p)
	}
	if status != algorithm.Blocked {
		o.due |= o.competing() &^ seat(p)
	}
}

// competing returns the cohorts that the algorithm has yet to let in.
func (o *Order[T]) competing() (set seats) {
	for p := range o.cohorts {
		if phase := o.cohorts[p].phase; phase == arriving || phase == competing {
			set |= seat(p)
		}
	}
	return set
}

// enter notes that the algorithm has let a cohort in.
func (o *Order[T]) enter(p int) {
	c := &o.cohorts[p]
	o.entered |= seat(p)
	o.due &^= seat(p)
	o.overtaken = (o.overtaken | c.older) &^ seat(p)
	c.phase = inside
	c.older = 0
	for other := range o.cohorts {
		o.cohorts[other].older &^= seat(p)
	}
}

// finish ends the critical section of a cohort that has no call left.
func (o *Order[T]) finish(p int) {
	c := &o.cohorts[p]
	c.phase = leaving
	if o.open == c {
		o.open = nil
	}
	o.entered &^= seat(p)
	o.due |= seat(p)
}
