package explore

import "slices"

// graph is the product of the automata. Its states are numbered breadth first,
// so following parents gives a shortest run.
type graph struct {
	search  *search
	learned automata
	codec   *codec
	states  *stateSet
	parents pile[uint32]

	// Kept only to check progress. Failures and their garbage are not edges,
	// since a cycle with one of them would fail for ever.
	keepEdges bool
	competing pile[uint8]  // by state, a set of threads
	edgeEnds  pile[uint32] // by state, the number of edges up to its last
	targets   pile[uint32]
	labels    pile[label]

	here, there *world
	moves       []move
	packed      []uint64
}

// label describes an edge: its thread, and these bits.
type label uint8

const (
	flushes label = maxExhaustiveThreads << iota
	enters
)

// actor numbers what weak fairness is owed to: each thread, and each buffer.
func (l label) actor() uint { return uint(l &^ enters) }

func newGraph(s *search, learned automata) *graph {
	lock := s.newInstance()
	g := &graph{
		search: s, learned: learned, keepEdges: s.Properties&(NoDeadlock|NoStarvation) != 0,
		here: s.newWorld(lock, learned), there: s.newWorld(lock, learned),
	}
	g.codec = newCodec(g.here, learned)
	g.packed = make([]uint64, g.codec.words)
	g.states = newStateSet(g.codec.words)
	return g
}

func (g *graph) bytes() int64 {
	total := g.states.bytes() + 9*int64(g.parents.len) + 5*int64(g.targets.len)
	for _, a := range g.learned {
		total += a.bytes
	}
	return total
}

// build visits every state, or returns the way to a violation of safety.
func (g *graph) build() (plan, bool) {
	g.intern(g.here, 0)
	for from := uint32(0); int(from) < g.parents.len; from++ {
		for _, m := range g.load(from) {
			l, v := g.try(m)
			if v != nil {
				return plan{moves: append(g.wayTo(from), m), cycle: noCycle}, true
			}
			if to := g.intern(g.there, from); g.keepEdges && m.kind <= flush {
				g.targets.push(to)
				g.labels.push(l)
			}
		}
		if g.keepEdges {
			g.edgeEnds.push(uint32(g.targets.len))
		}
	}
	return plan{}, false
}

// load makes here the given state, and returns its moves.
func (g *graph) load(state uint32) []move {
	g.codec.unpack(g.here, g.states.at(state))
	g.moves = g.here.appendMoves(g.moves[:0])
	return g.moves
}

// try makes there the state that m leads to from here.
func (g *graph) try(m move) (label, *violation) {
	g.there.copyFrom(g.here)
	v := g.there.apply(m)
	l := label(m.thread)
	if m.kind == flush {
		l |= flushes
	} else if g.there.threads[m.thread].op.phase == critical {
		l |= enters
	}
	return l, v
}

// maxEdges keeps the numbers of states and edges within their types.
const maxEdges = 1<<31 - 1<<20

func (g *graph) intern(w *world, parent uint32) uint32 {
	g.codec.pack(g.packed, w)
	state, isNew := g.states.add(g.packed)
	if !isNew {
		return state
	}
	if max(g.parents.len, g.targets.len) > maxEdges {
		panic(cutShort{"reached the most states that the explorer can number"})
	}
	g.search.count(g.bytes())
	g.parents.push(parent)
	if g.keepEdges {
		var competing uint8
		for id := range w.threads {
			if w.threads[id].op.phase.competing() {
				competing |= 1 << id
			}
		}
		g.competing.push(competing)
	}
	return state
}

// edges returns the numbers of a state's edges: first up to end.
func (g *graph) edges(state uint32) (first, end uint32) {
	if state > 0 {
		first = g.edgeEnds.at(state - 1)
	}
	return first, g.edgeEnds.at(state)
}

// wayTo returns a shortest run from the start to state.
func (g *graph) wayTo(state uint32) []move {
	var way []move
	for ; state != 0; state = g.parents.at(state) {
		moves := g.load(g.parents.at(state))
		way = append(way, moves[slices.IndexFunc(moves, func(m move) bool {
			g.try(m)
			g.codec.pack(g.packed, g.there)
			return slices.Equal(g.packed, g.states.at(state))
		})])
	}
	slices.Reverse(way)
	return way
}

// moveOf returns the move that an edge of state stands for.
func (g *graph) moveOf(state, edge uint32) move {
	first, _ := g.edges(state)
	return slices.DeleteFunc(g.load(state), func(m move) bool { return m.kind > flush })[edge-first]
}
