package exhaustive

import (
	"cmp"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// question asks for a weakly fair cycle in which one thread never leaves some phases.
type question struct {
	victim  int
	looping []bool // by node of the victim: it is on a cycle within those phases

	noEntries bool // no thread may enter
	held      bool // some thread stays in the critical section, and is owed no step
}

// findCycles looks for a thread that is stuck, and then for one that waits in its doorway.
func (g *graph) findCycles() (found finding) {
	if g.Properties&^world.Exclusion == 0 {
		return found
	}
	c := &cycleFinder{graph: g}
	// A deadlock starves a thread too, so where none starves one pass is enough.
	for _, property := range []world.Property{world.NoStarvation, world.NoDeadlock} {
		if g.Properties&property == 0 {
			continue
		}
		var shortest finding
		for victim, a := range g.program.automata {
			if g.Watch.Expired() && cmp.Or(shortest.violation, found.violation) != nil {
				break
			}
			if c.find(question{victim: victim, looping: a.Looping(thread.Phase.Competing), noEntries: property == world.NoDeadlock}) {
				if p := c.plan(); shortest.violation == nil || len(p.Moves) < len(shortest.plan.Moves) {
					shortest = finding{violation: g.Stuck(victim, property == world.NoStarvation), plan: p}
				}
			}
		}
		if shortest.violation == nil {
			break
		}
		found = shortest
	}
	for victim := 0; victim < g.Threads && found.violation == nil && g.Properties&world.Order != 0; victim++ {
		a := g.program.automata[victim]
		if c.find(question{victim: victim, looping: a.Looping(func(p thread.Phase) bool { return p == thread.InDoorway }), held: true}) {
			g.codec.unpack(g.here, g.states.at(c.fair[0]))
			return finding{doorwayWait: &world.DoorwayWait{Thread: victim, At: g.program.node(&g.here.Each[victim]).Site}}
		}
	}
	return found
}

// actors is a set of threads and store buffers. A weakly fair run gives a step to each that can take one.
type actors uint16

func actorOf(m world.Move) actors { return 1 << (m.Thread + MaxThreads*int(m.Kind)) }

// includes reports whether the cycle may pass through w.
func (q *question) includes(w *world.World) bool {
	node := w.Each[q.victim].Node // it may be new, at the edge of a search that stopped early
	return node < len(q.looping) && q.looping[node] &&
		(!q.held || slices.ContainsFunc(w.Each, func(t world.Thread) bool { return t.Op.Phase == thread.Critical }))
}

// allows reports whether the cycle may take m, from here to there. Failures and their
// garbage are left out, since a cycle with one of them would fail for ever.
func (q *question) allows(m world.Move, here, there *world.World) bool {
	if m.Kind > world.Flush || !q.includes(there) {
		return false
	}
	enters, leaves := there.Each[m.Thread].Op.Phase == thread.Critical, here.Each[m.Thread].Op.Phase == thread.Critical
	forbidden := q.noEntries && enters || q.held && leaves
	return m.Kind == world.Flush || !forbidden
}

// owed returns the actors that a fair cycle through w must include.
func (q *question) owed(w *world.World) (owed actors) {
	for id := range w.Each {
		t := &w.Each[id]
		if t.OwesStep() && (!q.held || t.Op.Phase != thread.Critical) {
			owed |= actorOf(world.Move{Thread: id})
		}
		if t.OwesFlush() {
			owed |= actorOf(world.Move{Thread: id, Kind: world.Flush})
		}
	}
	return owed
}
