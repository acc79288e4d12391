package explore

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// randomRuns is the Random search.
func (s *search) randomRuns() Result {
	random := rand.New(rand.NewPCG(s.Seed, 0))
	var worst rounds
	for run := range s.Runs {
		moves, v := s.randomRun(random, &worst)
		if v != nil {
			return s.confirm(s.shorten(plan{moves, noCycle}, v.property), nil)
		}
		if run < repeatedRuns {
			s.checkRepeatable(plan{moves, noCycle})
		}
	}
	result := s.unviolated(fmt.Sprintf("tried only %d random runs, from seed %d", s.Runs, s.Seed))
	result.WaitRounds, result.RunRounds = worst.longestWait, worst.longestRun
	return result
}

// repeatedRuns is how many runs are repeated, to catch code that is not deterministic.
const repeatedRuns = 8

func (s *search) checkRepeatable(p plan) {
	first, fits := s.replay(p, nil)
	second, _ := s.replay(p, nil)
	if !fits || !slices.Equal(first.Trace.rows, second.Trace.rows) {
		fail(fmt.Errorf("%w: two runs of one schedule differ", ErrNotDeterministic))
	}
}

func (s *search) randomRun(random *rand.Rand, r *rounds) (taken []move, v *violation) {
	w := s.newLiveWorld()
	defer w.lock.close()
	scheduler := newScheduler(random, s.Threads)
	r.restart(s.Threads)
	var moves []move
	for v == nil && len(taken) < maxRunSteps*s.Threads*s.Passages {
		if moves = w.usefulMoves(moves); !slices.ContainsFunc(moves, func(m move) bool { return m.kind <= flush }) {
			break
		}
		s.count(0)
		m := scheduler.pick(moves)
		from := w.threads[m.thread].op.phase
		taken, v = append(taken, m), w.advance(m)
		r.note(moves, m, from, w.threads[m.thread].op.phase)
	}
	return taken, v
}

// scheduler picks the moves of one run. Runs differ in style, since long bursts
// find most bugs of order, and lockstep takes the most rounds.
type scheduler struct {
	random   *rand.Rand
	lockstep bool
	burst    int // the mean number of steps that a thread takes in a row
	order    []int
	turn     int
}

// crashOneIn is how seldom a thread that is picked fails, if it may.
const crashOneIn = 200

func newScheduler(random *rand.Rand, threads int) *scheduler {
	return &scheduler{random: random, lockstep: random.IntN(3) == 0, burst: 1 << random.IntN(6), order: random.Perm(threads)}
}

func (c *scheduler) pick(moves []move) move {
	for stay := !c.lockstep && c.random.IntN(c.burst) > 0; ; stay = false {
		if c.lockstep {
			c.turn = (c.turn + 1) % len(c.order)
		} else if !stay {
			c.turn = c.random.IntN(len(c.order))
		}
		var picked move
		candidates := 0
		for _, m := range moves {
			if m.thread == c.order[c.turn] && (m.kind != crash || c.random.IntN(crashOneIn) == 0) {
				if candidates++; c.random.IntN(candidates) == 0 {
					picked = m
				}
			}
		}
		if candidates > 0 {
			return picked
		}
	}
}

// rounds counts the rounds of runs.
type rounds struct {
	longestWait, longestRun int

	round   int    // the number of the present one, from 1
	pending uint64 // threads that have neither stepped in it nor been found unable to
	called  []int  // by thread, the round of its call of Lock
}

func (r *rounds) restart(threads int) {
	r.round, r.pending, r.called = 0, 0, make([]int, threads)
}

// note records that m was picked from possible, and took its thread between two phases.
func (r *rounds) note(possible []move, m move, from, to phase) {
	var able uint64
	for _, p := range possible {
		if p.kind <= flush {
			able |= 1 << p.thread
		}
	}
	if r.pending &= able; r.pending == 0 {
		r.round, r.pending = r.round+1, able
		r.longestRun = max(r.longestRun, r.round)
	}
	r.pending &^= 1 << m.thread
	if from == idle {
		r.called[m.thread] = r.round
	}
	if to == critical && from != critical {
		r.longestWait = max(r.longestWait, r.round-r.called[m.thread]+1)
	}
}
