package automaton

import (
	"math"
	"slices"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// Close gives up on automata that are larger than this.
const mostValues, mostNodes, deepest = 32, 1 << 18, 500

// A Word that has more values is likely to count. Fed values out of turn, a counter
// would go on to ever more.
const mostWordValues = 4

// Close learns every edge that any run can take, and some that none can. It returns,
// for each register, the one thread that writes it, or -1. If there are too many
// edges it returns nil, and leaves the automata as they were when new.
func Close(all []*Automaton, lock *thread.Instance) (writers []int) {
	if slices.ContainsFunc(lock.Specs, func(s sim.Spec) bool { return s.Max >= mostValues && !isWord(s) }) ||
		slices.ContainsFunc(all, func(a *Automaton) bool { return len(a.HiddenCounts) > 0 }) {
		return nil
	}
	// The new edges may show another writer or value, which allows more edges.
	for values := [][]uint64(nil); ; {
		foundWriters, foundValues := soleWriters(all, lock), valuesOf(all, lock)
		if slices.Equal(foundWriters, writers) && values != nil && slices.EqualFunc(foundValues, values, slices.Equal) {
			return writers
		}
		writers, values = foundWriters, foundValues
		if values == nil || slices.ContainsFunc(all, func(a *Automaton) bool { return !a.close(lock, writers, values) }) {
			for _, a := range all {
				a.Reset()
			}
			return nil
		}
	}
}

func isWord(s sim.Spec) bool { return s.Max == math.MaxUint64 }

// valuesOf returns what each register may hold: any value of its range, or for a
// Word, which is atomic, only those that some edge writes. It returns nil if those
// are too many.
func valuesOf(all []*Automaton, lock *thread.Instance) [][]uint64 {
	values := make([][]uint64, len(lock.Specs))
	for r, spec := range lock.Specs {
		if isWord(spec) {
			values[r] = append(values[r], lock.Initial[r])
			continue
		}
		for v := range spec.Max + 1 {
			values[r] = append(values[r], v)
		}
	}
	for _, a := range all {
		for _, n := range a.Nodes {
			for _, e := range n.edges {
				if r := n.Op.Register; n.Op.Kind == thread.Update && !slices.Contains(values[r], e.Wrote) {
					values[r] = append(values[r], e.Wrote)
					if len(values[r]) > mostWordValues {
						return nil
					}
				}
			}
		}
	}
	for _, v := range values {
		slices.Sort(v)
	}
	return values
}

func soleWriters(all []*Automaton, lock *thread.Instance) []int {
	writers, several := slices.Repeat([]int{-1}, len(lock.Specs)), make([]bool, len(lock.Specs))
	for _, a := range all {
		for _, n := range a.Nodes {
			if r := n.Op.Register; n.Op.Kind == thread.Store && writers[r] != a.id {
				// A failure writes too.
				several[r] = several[r] || writers[r] >= 0 || a.subject.Failures
				if several[r] {
					writers[r] = -1
				} else {
					writers[r] = a.id
				}
			}
		}
	}
	return writers
}

// close feeds the thread every value of each register, except that its own hold
// what it last wrote.
func (a *Automaton) close(lock *thread.Instance, writers []int, values [][]uint64) bool {
	type state struct {
		node int
		own  string
	}
	initial := make([]byte, len(writers))
	for r, v := range lock.Initial {
		initial[r] = byte(v)
	}
	queue := []state{{Root(false), string(initial)}, {Root(a.subject.Failures), string(initial)}}
	for seen := map[state]bool{}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		n := a.Nodes[at.node]
		if len(a.Nodes) > mostNodes || len(seen) > 4*mostNodes || n.depth > deepest {
			return false
		}
		inputs := []uint64{0}
		switch r := n.Op.Register; {
		case n.Op.Kind >= thread.Done:
			continue
		case n.Op.Kind == thread.Store && writers[r] == a.id:
			own := []byte(at.own)
			own[r] = byte(n.Op.Value)
			at.own = string(own)
		case n.Op.Kind == thread.Load && writers[r] == a.id:
			inputs[0] = uint64(at.own[r])
		case n.Op.Kind == thread.Load, n.Op.Kind == thread.Update:
			inputs = values[r]
		}
		for _, input := range inputs {
			if next := (state{a.Follow(at.node, input).To, at.own}); !seen[next] {
				seen[next], queue = true, append(queue, next)
			}
		}
	}
	return true
}
