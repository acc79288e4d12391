package replay

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/world"
)

// Shorten may replay so many steps, and so many times the run's length on top.
const spareSteps, spareReplays = 1 << 20, 20

// Shorten drops what it can of a run that violates property, and confirms the rest.
// It tries first each thread's last moves, then stretches of the run, in halving sizes.
func Shorten(r *world.Rules, run []world.Move, property world.Property) Outcome {
	r.Watch.Found()
	budget := spareSteps + spareReplays*len(run)
	mayTry := func() bool { return budget > 0 && !r.Watch.Expired() }
	try := func(moves []world.Move) bool {
		budget -= len(run) + 100 // a new lock costs about so many steps
		if len(moves) == len(run) {
			return false
		}
		w := r.NewLive()
		defer w.Lock.Close()
		for i := 0; i < len(moves) && allows(w, moves[i]); i++ {
			if v := w.Advance(moves[i]); v != nil {
				if v.Property == property {
					run = moves[:i+1]
				}
				return v.Property == property
			}
		}
		return false
	}
	for size := len(run); size > 0; size /= 2 {
		for id := range r.Threads {
			for shorter := true; shorter && mayTry(); {
				shorter = try(withoutLast(run, id, size))
			}
		}
		for at := 0; at+size <= len(run) && mayTry(); {
			if !try(slices.Concat(run[:at], run[at+size:])) {
				at += size
			}
		}
	}
	return Confirm(r.NewLive(), world.Once(run))
}

// withoutLast returns moves without the last n of one thread.
func withoutLast(moves []world.Move, thread, n int) []world.Move {
	var kept []world.Move
	for _, m := range slices.Backward(moves) {
		if m.Thread == thread && n > 0 {
			n--
		} else {
			kept = append(kept, m)
		}
	}
	slices.Reverse(kept)
	return kept
}
