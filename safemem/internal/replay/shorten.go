package replay

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/world"
)

// maxShortenings bounds the replays that Shorten spends.
const maxShortenings = 3000

// Shorten drops what it can of a run that violates property, and confirms the rest.
// It tries first each thread's last moves, then stretches of the run, in halving sizes.
func Shorten(r *world.Rules, run []world.Move, property world.Property) Outcome {
	tries := 0
	try := func(moves []world.Move) bool {
		if tries++; tries > maxShortenings || len(moves) == 0 || len(moves) == len(run) {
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
			for shorter := true; shorter; {
				shorter = try(withoutLast(run, id, size))
			}
		}
		for at := 0; at+size <= len(run); {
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
