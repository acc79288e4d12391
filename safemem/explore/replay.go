package explore

import (
	"fmt"
	"slices"
)

// confirm replays a violation that a search found. No violation is reported that
// the real code has not shown.
func (s *search) confirm(p plan, learned automata) Result {
	result, _ := s.replay(p, learned)
	if result.Verdict != Violated {
		fail(fmt.Errorf("%w: a run that went wrong did not do so again", ErrNotDeterministic))
	}
	return result
}

// replay runs the real code on p, in the shadow of learned if that is not nil.
// It reports false if a move of p was not possible.
func (s *search) replay(p plan, learned automata) (result Result, fits bool) {
	var w *world
	if learned != nil {
		w = s.newShadowedWorld(learned)
	} else {
		w = s.newLiveWorld()
	}
	defer w.lock.close()
	trace := &Trace{threads: s.Threads, cycle: noCycle}
	var v *violation
	for i, m := range p.moves {
		if i == p.cycle {
			trace.cycle = i
			v = w.repeat(p.moves[i:], trace)
			trace.schedule = p.String()
			break
		}
		if !w.allows(m) {
			return Result{Reason: fmt.Sprintf("move %d, %q, is not possible", i+1, m), Trace: trace}, false
		}
		if v = trace.record(w, m); v == nil && p.cycle == noCycle && s.Search != Exhaustive {
			v = w.standstill()
		}
		if v != nil || i == len(p.moves)-1 {
			trace.schedule = plan{p.moves[:i+1], noCycle}.String()
			break
		}
	}
	if v == nil {
		return Result{Reason: "tried only one schedule", Trace: trace}, true
	}
	trace.title = v.reason
	return Result{Verdict: Violated, Violated: v.property, Reason: v.reason, Trace: trace}, true
}

func (w *world) allows(m move) bool {
	if m.kind == garbage { // a replay has not seen which registers the thread writes
		return w.threads[m.thread].op.kind == opRecover && m.register < len(w.values) && m.value <= w.lock.specs[m.register].Max
	}
	return slices.Contains(w.appendMoves(nil), m)
}

// cycleTurns is how often a replay goes round a cycle.
const cycleTurns = 100

// repeat goes round a cycle, and returns the violation if it is fair, comes back
// to where it began each time, and keeps a thread competing.
func (w *world) repeat(cycle []move, trace *Trace) *violation {
	start := w.outline()
	stuck := make([]bool, len(w.threads))
	for id := range w.threads {
		t := &w.threads[id]
		makes := func(kind moveKind) bool {
			return slices.ContainsFunc(cycle, func(m move) bool { return m.thread == id && m.kind == kind })
		}
		if t.owesStep() && !makes(step) || t.owesFlush() && !makes(flush) || makes(crash) {
			return nil
		}
		stuck[id] = t.op.phase.competing()
	}
	entries := false
	for range cycleTurns {
		for _, m := range cycle {
			if !w.allows(m) {
				return nil
			}
			if v := trace.record(w, m); v != nil {
				return v
			}
			at := w.threads[m.thread].op.phase
			entries = entries || at == critical
			stuck[m.thread] = stuck[m.thread] && at.competing()
		}
		if w.outline() != start {
			return nil
		}
		trace = new(Trace) // one turn is enough to show
	}
	if victim := slices.Index(stuck, true); victim >= 0 {
		return w.search.stuck(victim, entries)
	}
	return nil
}

// outline is what can be seen of w from outside the threads.
func (w *world) outline() string {
	text := fmt.Sprint(w.values)
	for _, t := range w.threads {
		text += fmt.Sprint(*t.op, t.writing, t.buffer.stores)
	}
	return text
}

// maxShortenings bounds the replays that shorten spends.
const maxShortenings = 3000

// shorten drops what it can of a run that violates property: first each thread's
// last moves, then stretches of the run, in halving sizes.
func (s *search) shorten(p plan, property Property) plan {
	tries := 0
	try := func(moves []move) bool {
		if tries++; tries > maxShortenings || len(moves) == 0 || len(moves) == len(p.moves) {
			return false
		}
		result, _ := s.replay(plan{moves, noCycle}, nil)
		if result.Verdict != Violated || result.Violated != property {
			return false
		}
		p.moves = moves[:len(result.Trace.rows)]
		return true
	}
	for size := len(p.moves); size > 0; size /= 2 {
		for id := range s.Threads {
			for shorter := true; shorter; {
				shorter = try(withoutLast(p.moves, id, size))
			}
		}
		for at := 0; at+size <= len(p.moves); {
			if !try(slices.Concat(p.moves[:at], p.moves[at+size:])) {
				at += size
			}
		}
	}
	return p
}

// withoutLast returns moves without the last n of one thread.
func withoutLast(moves []move, thread, n int) []move {
	var kept []move
	for _, m := range slices.Backward(moves) {
		if m.thread == thread && n > 0 {
			n--
		} else {
			kept = append(kept, m)
		}
	}
	slices.Reverse(kept)
	return kept
}
