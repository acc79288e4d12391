package exhaustive

import (
	"iter"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// successors yields the move of each edge of a state, and what it violates. Each
// time, g.there is the state that it leads to, and g.taken all of its moves.
func (g *graph) successors(state uint32) iter.Seq2[world.Move, *world.Violation] {
	return func(yield func(world.Move, *world.Violation) bool) {
		g.Watch.Poll()
		g.codec.unpack(g.here, g.states.at(state))
		g.moves = g.here.AppendMoves(g.moves[:0])
		for _, m := range g.moves {
			for other, more := 0, true; more; other++ {
				g.there.CopyFrom(g.here)
				g.program.other, g.program.more = other, false
				v := g.take(m)
				more = g.program.more
				if !yield(m, v) {
					return
				}
			}
		}
	}
}

// maxJoined ends an edge in a loop of private steps.
const maxJoined = 64

// take makes move m. A reduced search joins to it those later steps of its thread
// that are independent of all other threads', and so leaves out the states between.
//
// A call of Lock or Unlock touches no register. Any run stays a run, and keeps its
// violation, if the call is put off until just before the next step: the later a
// Lock, the more waiters it must not pass, and the later an Unlock, the longer its
// thread is inside. The end of a fence can be put off too. A read of a register that
// no other thread writes can likewise be made at once, and so can a store into the
// thread's own buffer.
func (g *graph) take(m world.Move) *world.Violation {
	w := g.there
	t := &w.Each[m.Thread]
	deferred := t.Op.Kind == thread.Lock || t.Op.Kind == thread.Unlock || g.program.node(t).Deferrable
	g.taken = append(g.taken[:0], m)
	v := w.Apply(m)
	for g.joins && v == nil && m.Kind == world.Step && len(g.taken) < maxJoined {
		if !g.program.node(t).Private && (!deferred || t.Op.Kind <= thread.Recover) {
			break
		}
		n := len(g.taken)
		g.taken = w.AppendSteps(g.taken, t)
		if len(g.taken) != n+1 {
			g.taken = g.taken[:n]
			break
		}
		v, deferred = w.Apply(g.taken[n]), false
	}
	g.forget()
	return v
}

// forget replaces each register's value by the least one that no future read could tell from it.
func (g *graph) forget() {
	w := g.there
	for i, f := range g.forgettable {
		readers := 0
		for id := range w.Each {
			readers |= int(g.program.node(&w.Each[id]).Live>>i&1) << id
		}
		w.Values[f.Register] = f.Like[readers][w.Values[f.Register]]
	}
}
