package exhaustive

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/automaton"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// graph is the product of the automata. Its states are numbered breadth first. It
// keeps no edges, which would take more space than the states: they are worked out
// again when they are needed.
type graph struct {
	*world.Rules
	program program
	codec   *codec
	states  *stateSet
	levels  []uint32 // the first state at each distance from the start

	joins       bool // see take
	forgettable []automaton.Forgettable

	here, there  *world.World
	moves, taken []world.Move
	packed       []uint64
}

// newGraph returns an empty graph, whose states record overtaking between the given pairs of threads.
func newGraph(s *search, r automaton.Reduction, joins bool, pairs []int) *graph {
	g := &graph{Rules: s.Rules, program: program{automata: r.Automata}, joins: joins, forgettable: r.Forgettable}
	lock := s.NewInstance()
	g.here, g.there = s.New(lock, &g.program), s.New(lock, &g.program)
	g.codec = newCodec(g.here, &g.program, s.learned, pairs)
	g.packed = make([]uint64, g.codec.words)
	g.states = newStateSet(g.codec.words)
	s.Watch.Hint = func() string { return g.codec.hint() + watch.TryLess }
	return g
}

func (g *graph) bytes() int64 {
	total := g.states.bytes() + g.codec.bytes()
	for id, a := range g.program.automata {
		total += a.Bytes
		if a != g.codec.learned[id] {
			total += g.codec.learned[id].Bytes
		}
	}
	return total
}

// maxStates keeps the numbers of states within a uint32.
const maxStates = 1<<31 - 1<<20

// search checks safety, and then progress if asked to. complete is false if it
// stopped because it had more than most states, and found no violation among them.
func (g *graph) search(most int, progress bool) (found finding, complete bool) {
	g.intern()
	for from, level := uint32(0), uint32(0); from < g.states.len; from++ {
		if int(g.states.len) > most && most < maxStates {
			g.levels = append(g.levels, level)
			if progress && most > 0 {
				found = g.findCycles() // a cycle that is fair in a part of the graph is fair in the whole
			}
			return found, found.violation != nil
		} else if g.states.len > maxStates {
			watch.Cut("reached the most states that the explorer can number")
		}
		if from == level {
			g.levels, level = append(g.levels, from), g.states.len
		}
		for _, v := range g.successors(from) {
			if v != nil {
				g.Watch.Found()
				last := slices.Clone(g.taken)
				return finding{violation: v, plan: world.Once(append(g.wayTo(from), last...))}, true
			}
			g.intern()
		}
	}
	if progress {
		found = g.findCycles()
	}
	return found, true
}

// intern adds g.there to the states, if it is new.
func (g *graph) intern() {
	g.codec.pack(g.packed, g.there)
	if g.states.add(g.packed) {
		g.Watch.Count()
		g.Watch.Reserve(g.bytes())
	}
}

// arrived returns the number of the state g.there, or absent.
func (g *graph) arrived() uint32 {
	g.codec.pack(g.packed, g.there)
	return g.states.find(g.packed)
}

// wayTo returns a run from the start to state, of as few edges as can be.
func (g *graph) wayTo(state uint32) (way []world.Move) {
	level, exact := slices.BinarySearch(g.levels, state)
	if !exact {
		level--
	}
	for ; level > 0; level-- {
		state = g.parent(state, g.levels[level-1])
		slices.Reverse(g.taken)
		way = append(way, g.taken...)
	}
	slices.Reverse(way)
	return way
}

// parent returns the first state numbered from or higher with an edge to child, and leaves that edge in g.taken.
func (g *graph) parent(child, from uint32) uint32 {
	for ; ; from++ {
		for range g.successors(from) {
			g.codec.pack(g.packed, g.there)
			if slices.Equal(g.packed, g.states.at(child)) {
				return from
			}
		}
	}
}
