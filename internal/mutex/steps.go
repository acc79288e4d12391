package mutex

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

// advance does all that can be done after a change to q, and releases the guard.
//
// Steps run outside the guard, so several goroutines may be here at once, on
// different seats. After steps that may have written a register, every other
// waiting seat is due again, even if it is running now. Whoever runs a seat looks
// for due ones afterwards. So each seat is stepped after the last write that could
// unblock it, and no wake-up is lost.
func (q *queue) advance() {
	for {
		if q.unseated.head != nil {
			q.seat()
		}
		q.grant()
		ready := q.due &^ q.running
		if ready == 0 {
			q.bucket.unlock(q)
			return
		}
		q.run(q.pick(ready))
	}
}

// pick chooses among seats. Any choice is right.
func (q *queue) pick(ready seats) int {
	if q.shape.Shuffle != nil {
		if later := ready &^ (seat(q.shape.Shuffle.IntN(numSeats)) - 1); later != 0 {
			return later.first()
		}
	}
	return ready.first()
}

// run takes seat p through its phase, or until it is blocked. A cohort whose calls have all given up
// cannot just clear its registers: no proof covers that, and it can deadlock lha.
// It makes its passage like any other, with an empty critical section.
func (q *queue) run(p int) {
	c := &q.cohorts[p]
	from := c.phase
	q.due, q.running = q.due&^seat(p), q.running|seat(p)
	q.bucket.unlock(q)
	status := steps(q.machine, p, from)
	q.bucket.relock(q)
	q.running &^= seat(p)

	switch {
	case from == leaving:
		*c = cohort{}
		q.taken &^= seat(p)
	case status == algorithm.Entered:
		q.enter(p)
	case from == arriving:
		c.phase, q.due = competing, q.due|seat(p)
	}
	if status >= algorithm.Moved {
		q.due |= q.waiting() &^ seat(p)
	}
}

// steps returns Entered, else Moved if it may have written, else Blocked.
func steps(m algorithm.Machine, p int, from phase) algorithm.Status {
	result := algorithm.Blocked
	switch from {
	case leaving:
		m.Leave(p)
		return algorithm.Moved
	case arriving:
		m.Arrive(p)
		return algorithm.Moved
	default:
	}
	for {
		switch m.Step(p) {
		case algorithm.Entered:
			return algorithm.Entered
		case algorithm.Moved:
			result = algorithm.Moved
		default:
			return result
		}
	}
}

// waiting returns the cohorts that the algorithm has yet to let in.
func (q *queue) waiting() (set seats) {
	for p := range q.cohorts {
		if phase := q.cohorts[p].phase; phase == arriving || phase == competing {
			set |= seat(p)
		}
	}
	return set
}

// enter notes that the algorithm has let a cohort in.
func (q *queue) enter(p int) {
	c := &q.cohorts[p]
	q.entered, q.due = q.entered|seat(p), q.due&^seat(p)
	q.overtaken = (q.overtaken | c.older) &^ seat(p)
	c.phase, c.older = inside, 0
	for other := range q.cohorts {
		q.cohorts[other].older &^= seat(p)
	}
}

// finish ends the critical section of a cohort that has no call left.
func (q *queue) finish(p int) {
	c := &q.cohorts[p]
	if c.phase = leaving; q.open == c {
		q.open = nil
	}
	q.entered, q.due = q.entered&^seat(p), q.due|seat(p)
}
