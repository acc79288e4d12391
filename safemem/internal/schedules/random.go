package schedules

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/replay"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// repeatedRuns is how many runs are repeated, to catch code that is not deterministic.
const repeatedRuns = 8

// Random is the Random search.
func Random(rules *world.Rules, runs int) replay.Outcome {
	random := rand.NewPCG(rules.Seed, 0)
	var worst rounds
	var doorwayWait *world.DoorwayWait
	for run := range runs {
		worst.restart(rules.Threads)
		observe := func(w *world.World, possible []world.Move, m world.Move, from thread.Phase) {
			rules.Watch.Count()
			worst.note(possible, m, from, w.Each[m.Thread].Op.Phase)
			if doorwayWait == nil && rules.Properties&world.Order != 0 {
				doorwayWait = w.DoorwayWait()
			}
		}
		do := freshRun
		if run < repeatedRuns {
			do = repeatableRun
		}
		if moves, v := do(rules, random, observe); v != nil {
			return replay.Shorten(rules, moves, v.Property)
		}
	}
	rules.CheckDoorway(doorwayWait)
	return replay.Outcome{
		Gap:        fmt.Sprintf("tried only %d random runs, from seed %d", runs, rules.Seed),
		WaitRounds: worst.longestWait, RunRounds: worst.longestRun,
	}
}

// observer is told of each move m that was picked from possible, and took its thread from a phase.
type observer func(w *world.World, possible []world.Move, m world.Move, from thread.Phase)

// record is a run, and a hash of the ops of all its states.
type record struct {
	moves []world.Move
	ops   uint64
}

// randomRun takes w on to its end, or to a violation.
func randomRun(w *world.World, random *rand.Rand, observe observer) (r record, v *world.Violation) {
	scheduler := world.NewScheduler(random, w.Threads)
	var moves []world.Move
	for v == nil && len(r.moves) < maxRunSteps*w.Threads*w.Passages {
		moves = w.UsefulMoves(moves)
		if !slices.ContainsFunc(moves, func(m world.Move) bool { return m.Kind <= world.Flush }) {
			break
		}
		m := scheduler.Pick(moves)
		from := w.Each[m.Thread].Op.Phase
		r.moves, v = append(r.moves, m), w.Advance(m)
		r.ops = w.Each[m.Thread].Op.Hash(r.ops)
		if observe != nil {
			observe(w, moves, m, from)
		}
	}
	return r, v
}

func freshRun(rules *world.Rules, random *rand.PCG, observe observer) ([]world.Move, *world.Violation) {
	w := rules.NewLive()
	defer w.Lock.Close()
	r, v := randomRun(w, rand.New(random), observe)
	return r.moves, v
}

// repeatableRun calls freshRun, and ends the search unless the run goes the same way again.
func repeatableRun(rules *world.Rules, random *rand.PCG, observe observer) ([]world.Move, *world.Violation) {
	again := *random
	var ops []uint64
	moves, v := freshRun(rules, random, func(w *world.World, possible []world.Move, m world.Move, from thread.Phase) {
		ops = append(ops, w.Each[m.Thread].Op.Hash(uint64(m.Thread)))
		if observe != nil {
			observe(w, possible, m, from)
		}
	})
	step := 0
	freshRun(rules, &again, func(w *world.World, _ []world.Move, m world.Move, _ thread.Phase) {
		step++
		if step > len(ops) || ops[step-1] != w.Each[m.Thread].Op.Hash(uint64(m.Thread)) {
			diverged(w, moves[:min(step, len(moves))])
		}
	})
	return moves, v
}
