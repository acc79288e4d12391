package schedules

import (
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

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
func (r *rounds) note(possible []world.Move, m world.Move, from, to thread.Phase) {
	var able uint64
	for _, p := range possible {
		if p.Kind <= world.Flush {
			able |= 1 << p.Thread
		}
	}
	r.pending &= able
	if r.pending == 0 {
		r.round, r.pending = r.round+1, able
		r.longestRun = max(r.longestRun, r.round)
	}
	r.pending &^= 1 << m.Thread
	if from == thread.Idle {
		r.called[m.Thread] = r.round
	}
	if to == thread.Critical && from != thread.Critical {
		r.longestWait = max(r.longestWait, r.round-r.called[m.Thread]+1)
	}
}
