package automaton

import (
	"math/rand/v2"
	"slices"
)

// A hidden count may advance only when what the thread reads changes, so to repeat one cycle
// is not enough. These walks mix them.

// pairSteps bounds the steps in one turn of all the pairs of loops, or of passages.
const pairSteps = 400

// pairs joins each two cycles into one, by ways among the nodes within. It also returns how
// many it had no room for.
func (a *Automaton) pairs(cycles []cycle, within func(*Node) bool) (joined []cycle, left int) {
	usable := func(e *Edge) bool { return within(a.Nodes[e.To]) }
	steps := 0
	for j, second := range cycles {
		for _, first := range cycles[:j] {
			there, reached := a.wayTo(first.start, second.start, usable)
			back, returned := a.wayTo(second.start, first.start, usable)
			inputs := slices.Concat(first.inputs, inputsOf(there), second.inputs, inputsOf(back))
			switch {
			case !reached || !returned:
			case steps >= pairSteps:
				left++
			default:
				steps += len(inputs)
				joined = append(joined, cycle{first.start, inputs, first.passages + second.passages})
			}
		}
	}
	return joined, left
}

// A style makes the chooser of one walk, which picks among the edges of a node.
type style func(*rand.Rand) (choose func(n *Node, edges []*Edge) *Edge)

var styles = []style{
	// At random.
	func(random *rand.Rand) func(*Node, []*Edge) *Edge {
		return func(_ *Node, edges []*Edge) *Edge { return edges[random.IntN(len(edges))] }
	},
	// Each edge of a node in turn, so that no two visits read the same.
	func(*rand.Rand) func(*Node, []*Edge) *Edge {
		visits := map[*Node]int{}
		return func(n *Node, edges []*Edge) *Edge {
			visits[n]++
			return edges[visits[n]%len(edges)]
		}
	},
	// As if registers seldom changed.
	func(random *rand.Rand) func(*Node, []*Edge) *Edge {
		values := map[int]uint64{}
		return func(n *Node, edges []*Edge) *Edge {
			i := slices.IndexFunc(edges, func(e *Edge) bool { return e.Input == values[n.Op.Register] })
			if i < 0 || random.IntN(256) == 0 {
				i = random.IntN(len(edges))
			}
			values[n.Op.Register] = edges[i].Input
			return edges[i]
		}
	},
}

// region is a strongly connected part of the automaton, with the edges that stay in it.
type region struct {
	start int
	edges map[int][]*Edge // by node
}

// regions returns those of the cycles, among the nodes within, in which a walk has a choice.
func (a *Automaton) regions(cycles []cycle, within func(*Node) bool) (regions []region) {
	component, seen := a.components(within), map[int]bool{}
	for _, c := range cycles {
		if seen[component[c.start]] {
			continue
		}
		seen[component[c.start]] = true
		r, choice := region{c.start, map[int][]*Edge{}}, false
		for at, n := range a.Nodes {
			for _, e := range n.edges {
				if component[at] == component[c.start] && component[e.To] == component[at] {
					r.edges[at] = append(r.edges[at], e)
				}
			}
			choice = choice || len(r.edges[at]) > 1
		}
		if choice {
			regions = append(regions, r)
		}
	}
	return regions
}

// wander takes up to so many steps in r, and goes back to its start if it is outside.
func (w *walk) wander(r region, choose func(*Node, []*Edge) *Edge, steps int) {
	if r.edges[w.at] == nil {
		way, _ := w.wayTo(w.at, r.start, anyEdge)
		w.feed(inputsOf(way), len(way))
	}
	inputs := make([]uint64, 0, steps)
	for at := w.at; len(inputs) < steps; {
		edges := r.edges[at]
		if edges == nil {
			break
		}
		e := edges[0]
		if len(edges) > 1 {
			e = choose(w.Nodes[at], edges)
		}
		inputs, at = append(inputs, e.Input), e.To
	}
	w.feed(inputs, len(inputs))
}
