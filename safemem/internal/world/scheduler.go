package world

import "math/rand/v2"

// Scheduler picks the moves of one run. Runs differ in style, since long bursts
// find most bugs of order, and lockstep takes the most rounds.
type Scheduler struct {
	random   *rand.Rand
	lockstep bool
	burst    int // the mean number of steps that a thread takes in a row
	order    []int
	turn     int
}

// crashOneIn is how seldom a thread that is picked fails, if it may.
const crashOneIn = 200

// NewScheduler returns a Scheduler with a random style.
func NewScheduler(random *rand.Rand, threads int) *Scheduler {
	return &Scheduler{random: random, lockstep: random.IntN(3) == 0, burst: 1 << random.IntN(6), order: random.Perm(threads)}
}

// Pick returns one of moves.
func (c *Scheduler) Pick(moves []Move) Move {
	for stay := !c.lockstep && c.random.IntN(c.burst) > 0; ; stay = false {
		if c.lockstep {
			c.turn = (c.turn + 1) % len(c.order)
		} else if !stay {
			c.turn = c.random.IntN(len(c.order))
		}
		var picked Move
		candidates := 0
		for _, m := range moves {
			if m.Thread == c.order[c.turn] && (m.Kind != Crash || c.random.IntN(crashOneIn) == 0) {
				candidates++
				if c.random.IntN(candidates) == 0 {
					picked = m
				}
			}
		}
		if candidates > 0 {
			return picked
		}
	}
}
