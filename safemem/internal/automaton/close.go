package automaton

import (
	"slices"

	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// Closing gives up on automata that are larger than this.
const mostValues, mostNodes, deepest = 64, 1 << 18, 500

// Close learns every edge that any run can take, and some that none can. It returns,
// for each register, the one thread that writes it, or -1. If there are too many
// edges it returns nil, and leaves the automata as they were when new.
func Close(all []*Automaton, lock *thread.Instance) (writers []int) {
	if slices.ContainsFunc(lock.Specs, func(s sim.Spec) bool { return s.Max >= mostValues }) ||
		slices.ContainsFunc(all, func(a *Automaton) bool { return len(a.Surprises) > 0 }) {
		return nil
	}
	// The new edges may show another writer, which allows more edges.
	for found := soleWriters(all, lock); !slices.Equal(found, writers); found = soleWriters(all, lock) {
		writers = found
		for _, a := range all {
			if !a.close(lock, writers) {
				for _, a := range all {
					a.Reset()
				}
				return nil
			}
		}
	}
	return writers
}

func soleWriters(all []*Automaton, lock *thread.Instance) []int {
	writers, several := slices.Repeat([]int{-1}, len(lock.Specs)), make([]bool, len(lock.Specs))
	for _, a := range all {
		for _, n := range a.Nodes {
			if r := n.Op.Register; n.Op.Kind == thread.Store && writers[r] != a.id {
				// A failure writes too.
				if several[r] = several[r] || writers[r] >= 0 || a.subject.Failures; several[r] {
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
func (a *Automaton) close(lock *thread.Instance, writers []int) bool {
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
		var first, last uint64
		switch r := n.Op.Register; {
		case n.Op.Kind >= thread.Done:
			continue
		case n.Op.Kind == thread.Store && writers[r] == a.id:
			own := []byte(at.own)
			own[r] = byte(n.Op.Value)
			at.own = string(own)
		case n.Op.Kind == thread.Load && writers[r] == a.id:
			first, last = uint64(at.own[r]), uint64(at.own[r])
		case n.Op.Kind == thread.Load:
			last = lock.Specs[r].Max
		}
		for input := first; input <= last; input++ {
			if next := (state{a.Follow(at.node, input).To, at.own}); !seen[next] {
				seen[next], queue = true, append(queue, next)
			}
		}
	}
	return true
}
