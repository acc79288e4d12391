package exhaustive

import (
	"github.com/fairlock/fairlock/safemem/internal/automaton"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// finding is what is wrong with the product of the automata, if anything.
type finding struct {
	violation   *world.Violation
	plan        world.Plan
	doorwayWait *world.DoorwayWait
}

// product searches the product of the automata. If that is too large, it starts again with reductions.
func (s *search) product() finding {
	s.Watch.States, s.Overflowed = 0, false
	g := newGraph(s, automaton.Reduction{Automata: s.learned}, false, s.pairs())
	if found, complete := g.search(s.reduceAt, true); complete {
		return found
	}
	s.reduceAt, s.Watch.States, s.Overflowed = 0, 0, false
	reduction, lock := automaton.Reduction{Automata: s.learned}, s.NewInstance()
	if writers := automaton.Close(s.learned, lock); writers != nil {
		reduction = automaton.Reduce(s.learned, lock, writers)
	}
	search := func(pairs []int, progress bool) finding {
		found, _ := newGraph(s, reduction, s.hiddenCounts() == nil, pairs).search(maxStates, progress)
		return found
	}
	if s.Bound == 0 || s.Threads < 4 {
		return search(s.pairs(), true)
	}
	// The counts of all pairs multiply the states far more than there are pairs, and
	// no count depends on another. So each gets a search of its own.
	for _, pair := range s.pairs() {
		if found := search([]int{pair}, false); found.violation != nil {
			return found
		}
	}
	return search(nil, true)
}

// pairs returns the indexes in World.Passes that belong to two different threads.
func (s *search) pairs() (all []int) {
	for i := range s.Threads * s.Threads {
		if s.Properties&world.Order != 0 && i/s.Threads != i%s.Threads {
			all = append(all, i)
		}
	}
	return all
}

// program is the world.Program that follows automata in place of the real code.
type program struct {
	automata []*automaton.Automaton

	// other says which outcome on an edge's Other chain Step takes. Step sets more if the chain goes on.
	other int
	more  bool
}

func (p *program) Start(t *world.Thread, failed bool) { p.place(t, automaton.Root(failed)) }

func (p *program) Step(t *world.Thread, input uint64) uint64 {
	e := p.automata[t.ID].Follow(t.Node, input)
	for range p.other {
		e = e.Other
	}
	p.more = e.Other != nil
	p.place(t, e.To)
	return e.Wrote
}

func (p *program) place(t *world.Thread, node int) {
	t.Node, t.Op = node, &p.automata[t.ID].Nodes[node].Op
}

func (p *program) node(t *world.Thread) *automaton.Node { return p.automata[t.ID].Nodes[t.Node] }
