// Package replay runs the lock's real code on one schedule.
package replay

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/trace"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// Outcome is what a search or a replay found. With no Violation and no Gap, the
// properties hold.
type Outcome struct {
	Violation   *world.Violation
	Trace       *trace.Trace
	Gap         string // the runs that were left out
	Assumptions []string

	WaitRounds, RunRounds int
}

// Confirm replays a violation that a search found, on the fresh world w. No
// violation is reported that the real code has not shown.
func Confirm(w *world.World, p world.Plan) Outcome {
	defer w.Lock.Close()
	outcome, _ := run(w, p)
	if outcome.Violation == nil {
		last := p.Moves[len(p.Moves)-1].Thread
		watch.NotDeterministic(last, cmp.Or(outcome.Trace.LastSite(last), w.Lock.Processes[last].Site()))
	}
	return outcome
}

// Run runs p on a fresh lock. It reports false if a move of p was not possible.
func Run(r *world.Rules, p world.Plan) (outcome Outcome, fits bool) {
	w := r.NewLive()
	defer w.Lock.Close()
	return run(w, p)
}

func run(w *world.World, p world.Plan) (outcome Outcome, fits bool) {
	t := trace.New(w.Threads)
	var v *world.Violation
	for i, m := range p.Moves {
		if i == p.Cycle {
			t.Cycle, t.Schedule = i, p.String()
			v = repeat(w, p.Moves[i:], t)
			break
		}
		if !allows(w, m) {
			return Outcome{Gap: fmt.Sprintf("move %d, %q, is not possible", i+1, m), Trace: t}, false
		}
		v = t.Record(w, m)
		if v == nil && p.Cycle == world.NoCycle && !w.Learned {
			v = w.Standstill()
		}
		if v != nil || i == len(p.Moves)-1 {
			t.Schedule = world.Once(p.Moves[:i+1]).String()
			break
		}
	}
	if v == nil {
		return Outcome{Gap: "tried only one schedule", Trace: t}, true
	}
	t.Title = v.Reason
	return Outcome{Violation: v, Trace: t}, true
}

func allows(w *world.World, m world.Move) bool {
	if m.Kind == world.Garbage { // a replay has not seen which registers the thread writes
		return w.Each[m.Thread].Op.Kind == thread.Recover && m.Register < len(w.Values) && m.Value <= w.Lock.Specs[m.Register].Max
	}
	return slices.Contains(w.AppendMoves(nil), m)
}

// cycleTurns is how often a replay goes round a cycle.
const cycleTurns = 100

// repeat goes round a cycle, and returns the violation if it is fair, comes back
// to where it began each time, and keeps a thread competing.
func repeat(w *world.World, cycle []world.Move, t *trace.Trace) *world.Violation {
	start := outline(w)
	stuck := make([]bool, len(w.Each))
	for id, th := range w.Each {
		makes := func(kind world.MoveKind) bool {
			return slices.ContainsFunc(cycle, func(m world.Move) bool { return m.Thread == id && m.Kind == kind })
		}
		if th.OwesStep() && !makes(world.Step) || th.OwesFlush() && !makes(world.Flush) || makes(world.Crash) {
			return nil
		}
		stuck[id] = th.Op.Phase.Competing()
	}
	entries := false
	for turn := range cycleTurns {
		for _, m := range cycle {
			if !allows(w, m) {
				return nil
			}
			var v *world.Violation
			if turn == 0 { // one is enough to show
				v = t.Record(w, m)
			} else {
				v = w.Apply(m)
			}
			if v != nil {
				return v
			}
			at := w.Each[m.Thread].Op.Phase
			entries = entries || at == thread.Critical
			stuck[m.Thread] = stuck[m.Thread] && at.Competing()
		}
		if outline(w) != start {
			return nil
		}
	}
	if victim := slices.Index(stuck, true); victim >= 0 {
		return w.Stuck(victim, entries)
	}
	return nil
}

// outline is what can be seen of w from outside the threads.
func outline(w *world.World) string {
	text := fmt.Sprint(w.Values)
	for _, t := range w.Each {
		text += fmt.Sprint(*t.Op, t.Write, t.Buffer.Stores)
	}
	return text
}
