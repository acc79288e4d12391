package cohort

import (
	"math/bits"
	"math/rand/v2"

	"github.com/fairlock/fairlock/internal/algorithm"
)

// numSeats covers the cohort that holds the lock and two for the algorithm to
// choose between. Every step looks at all seats, so more would only cost time.
const numSeats = 3

// seats is a set of seat numbers.
type seats uint8

const noSeat, allSeats seats = 1 << numSeats, 1<<numSeats - 1

func seat(p int) seats { return 1 << uint(p) }

func (s seats) first() int { return bits.TrailingZeros8(uint8(s)) }

// Steps takes cohorts through their passages of the algorithm. It knows nothing of calls.
//
// A blocked cohort does not poll, so somebody must step it again once it can go on. Steps of
// different seats run at the same time, outside the guard, and two rules ensure that:
//
//   - After a step that may have written a register, every other competing seat becomes due.
//     That includes a seat whose step is running now, since it may have read the old value.
//   - Whoever ends a step asks for the next one that is due.
//
// So each seat is stepped after the last write that could unblock it, and no wake-up is lost.
type Steps struct {
	taken     seats // those that have a cohort. One that is not competing or entered is leaving
	competing seats // the algorithm has yet to let them in
	arriving  seats // of those, the one in its doorway
	overtaken seats // of those, the ones that a younger one has entered before
	entered   seats
	due       seats // they may be able to take a step
	running   seats // they have a Step that has not ended

	older   [numSeats]seats // for each seat, the cohorts that were competing when its own formed, and still are
	machine algorithm.Machine
	shuffle *rand.Rand // or nil
}

func newSteps(machine algorithm.Machine, shuffle bool) Steps {
	if shuffle {
		return Steps{machine: machine, shuffle: rand.New(new(rand.PCG))}
	}
	return Steps{machine: machine}
}

// mayForm lets cohorts pass their doorways one at a time, so that a
// first-come-first-served algorithm keeps the order of arrival.
func (s *Steps) mayForm() bool { return s.taken != allSeats && s.arriving == 0 }

// form returns the seat of a new cohort. It tries the seats in the opposite order to that in
// which NextStep does. So the seats' numbers cannot keep cohorts in order by accident, and a
// test of the order really tests the algorithm.
func (s *Steps) form() seats {
	p := 0
	for s.taken&seat(p) != 0 {
		p = (p + numSeats - 1) % numSeats
	}
	s.older[p] = s.competing
	s.taken |= seat(p)
	s.competing |= seat(p)
	s.arriving |= seat(p)
	s.due |= seat(p)
	return seat(p)
}

// Step is a stretch of the algorithm that somebody must run for a cohort.
type Step struct {
	machine         algorithm.Machine
	seat            int
	arrives, leaves bool
}

// NextStep reports false if no step is due. Otherwise the caller must Run the step,
// and then call EndStep.
func (s *Steps) NextStep() (Step, bool) {
	ready := s.due &^ s.running
	if ready == 0 {
		return Step{}, false
	}
	p := ready.first() // any choice is right
	if s.shuffle != nil {
		if later := ready &^ (seat(s.shuffle.IntN(numSeats)) - 1); later != 0 {
			p = later.first()
		}
	}
	s.due &^= seat(p)
	s.running |= seat(p)
	return Step{s.machine, p, s.arriving&seat(p) != 0, s.competing&seat(p) == 0}, true
}

// Run takes the cohort through its doorway or its exit, or on until it is blocked. Others
// may use the Order meanwhile. It returns Entered, else Moved if it may have written, else
// Blocked.
//
// A cohort whose calls have all given up cannot just clear its registers: no proof
// covers that, and it can deadlock lha. It makes its passage like any other.
func (s Step) Run() algorithm.Status {
	switch {
	case s.arrives:
		return s.machine.Step(s.seat)
	case s.leaves:
		s.machine.Leave(s.seat)
		return algorithm.Moved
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
func (s *Steps) EndStep(step Step, status algorithm.Status) {
	p := step.seat
	s.running &^= seat(p)
	switch {
	case step.leaves:
		s.taken &^= seat(p)
	case step.arrives:
		s.arriving &^= seat(p)
		s.due |= seat(p)
	case status == algorithm.Entered:
		s.enter(p)
	}
	if status != algorithm.Blocked {
		s.due |= s.competing &^ seat(p)
	}
}

// enter notes that the algorithm has let a cohort in.
func (s *Steps) enter(p int) {
	s.competing &^= seat(p)
	s.entered |= seat(p)
	s.due &^= seat(p)
	s.overtaken = (s.overtaken | s.older[p]) & s.competing
	s.older[p] = 0
	for other := range s.older {
		s.older[other] &= s.competing
	}
}

// finish ends the critical section of a cohort that has no call left.
func (s *Steps) finish(cohort seats) {
	s.entered &^= cohort
	s.due |= cohort
}
