package automaton

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// A count that is in no field may count any step, and may show on any step. So each
// branch of the code is put on a loop, if it is in one, and on a passage, and long.go
// goes round those. Edges that differ only in their data are added while that is cheap.

// cycle is a way from a node back to it.
type cycle struct {
	start    int
	inputs   []uint64
	passages int // 0 for a loop
}

// class groups edges that are so alike that to test one counts as testing all.
type class struct {
	from, to *source.Site
	register int
	input    uint64
	node     int
}

// classes returns the ways to group edges, from the coarsest to the finest. The first must be covered.
func (a *Automaton) classes() []func(*Edge) class {
	return []func(*Edge) class{
		func(e *Edge) class { return class{from: a.Nodes[e.from].Site, to: e.lands} },
		func(e *Edge) class {
			return class{a.Nodes[e.from].Site, e.lands, a.Nodes[e.from].Op.Register, e.Input, 0}
		},
		func(e *Edge) class { return class{input: e.Input, node: e.from} },
	}
}

// The steps of all loops, or of all passages, up to which finer classes are covered.
// A thread that has shown a hidden count needs every edge covered.
const spareSteps, mostSteps = 48, 4096

// cover returns cycles through the edges that lie on one, among the nodes within.
func (a *Automaton) cover(within func(*Node) bool, passages bool) (cycles []cycle) {
	component := a.components(within)
	usable := func(e *Edge) bool { return component[e.from] != 0 && component[e.from] == component[e.To] }
	var taken []*Edge
	for fineness, classOf := range a.classes() {
		covered := map[class]bool{}
		take := func(way []*Edge) {
			for _, e := range way {
				covered[classOf(e)] = true
			}
		}
		take(taken)
		for _, n := range a.Nodes {
			for _, e := range n.edges {
				switch {
				case !usable(e) || covered[classOf(e)]:
					continue
				case len(a.HiddenCounts) == 0 && fineness > 0 && len(taken) >= spareSteps:
					return cycles
				case len(taken) >= mostSteps && len(a.HiddenCounts) > 0:
					watch.Cut("%s; and it has too many states to try each for that", a.HiddenCounts[0])
				}
				way := []*Edge{e}
				take(way)
				if passages {
					way = a.endPassage(way, usable, func(e *Edge) bool { return !covered[classOf(e)] }, take)
				}
				back, ok := a.wayTo(way[len(way)-1].To, e.from, usable)
				way = append(way, back...)
				if ok && passages == (a.passagesOf(way) > 0) {
					take(way)
					first := max(0, slices.IndexFunc(way, func(e *Edge) bool { return !inPassage(a.Nodes[e.from]) }))
					way = slices.Concat(way[first:], way[:first]) // so that one passage can follow straight on another
					taken, cycles = append(taken, way...), append(cycles, cycle{way[0].from, inputsOf(way), a.passagesOf(way)})
				}
			}
		}
	}
	return cycles
}

// endPassage extends way to the next call of Lock, by all the wanted edges that it can.
func (a *Automaton) endPassage(way []*Edge, usable, wanted func(*Edge) bool, take func([]*Edge)) []*Edge {
	samePassage := func(e *Edge) bool { return usable(e) && inPassage(a.Nodes[e.from]) }
	for {
		more := a.path(way[len(way)-1].To, samePassage, wanted)
		if more == nil {
			return append(way, a.path(way[len(way)-1].To, samePassage, func(e *Edge) bool { return !inPassage(a.Nodes[e.To]) })...)
		}
		take(more)
		way = append(way, more...)
	}
}

func inPassage(n *Node) bool { return n.Op.Kind != thread.Lock }

func (a *Automaton) passagesOf(way []*Edge) (n int) {
	for _, e := range way {
		if !inPassage(a.Nodes[e.from]) {
			n++
		}
	}
	return n
}
