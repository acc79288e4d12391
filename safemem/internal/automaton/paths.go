package automaton

import (
	"iter"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// all yields n's edges and their others.
func (n *Node) all() iter.Seq[*Edge] {
	return func(yield func(*Edge) bool) {
		for _, e := range n.edges {
			for ; e != nil; e = e.Other {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// components numbers the strongly connected components among the nodes that are
// within, from 1. Other nodes get 0.
func (a *Automaton) components(within func(*Node) bool) []int {
	component, place := make([]int, len(a.Nodes)), make([]int, len(a.Nodes))
	var stack []int
	var visit func(n int) int
	visit = func(n int) (low int) {
		stack = append(stack, n)
		place[n], low = len(stack), len(stack)
		for e := range a.Nodes[n].all() {
			if place[e.To] == 0 && within(a.Nodes[e.To]) {
				low = min(low, visit(e.To))
			} else if place[e.To] != 0 && component[e.To] == 0 {
				low = min(low, place[e.To])
			}
		}
		if low == place[n] {
			for _, member := range stack[low-1:] {
				component[member] = n + 1
			}
			stack = stack[:low-1]
		}
		return low
	}
	for n, node := range a.Nodes {
		if place[n] == 0 && within(node) {
			visit(n)
		}
	}
	return component
}

// Looping reports of each node whether it is on a cycle that stays in some phases.
func (a *Automaton) Looping(within func(thread.Phase) bool) []bool {
	component := a.components(func(n *Node) bool { return within(n.Op.Phase) })
	looping := make([]bool, len(a.Nodes))
	for n, node := range a.Nodes {
		for e := range node.all() {
			looping[n] = looping[n] || component[n] != 0 && component[e.To] == component[n]
		}
	}
	return looping
}

// path returns the shortest way from a node up to and including a wanted edge, by
// edges that are usable, or nil. It takes no Other edge.
func (a *Automaton) path(from int, usable, wanted func(*Edge) bool) []*Edge {
	by := map[int]*Edge{from: nil}
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		a.subject.Watch.Poll()
		for _, e := range a.Nodes[queue[0]].edges {
			if !usable(e) {
				continue
			}
			if wanted(e) {
				var way []*Edge
				for ; e != nil; e = by[e.from] {
					way = append(way, e)
				}
				slices.Reverse(way)
				return way
			}
			if _, seen := by[e.To]; !seen {
				by[e.To], queue = e, append(queue, e.To)
			}
		}
	}
	return nil
}

// wayTo is the path to a node.
func (a *Automaton) wayTo(from, to int, usable func(*Edge) bool) (way []*Edge, ok bool) {
	if from != to {
		way = a.path(from, usable, func(e *Edge) bool { return e.To == to })
	}
	return way, from == to || way != nil
}

func anyEdge(*Edge) bool { return true }
func anyNode(*Node) bool { return true }

func inputsOf(way []*Edge) []uint64 {
	inputs := make([]uint64, len(way))
	for i, e := range way {
		inputs[i] = e.Input
	}
	return inputs
}
