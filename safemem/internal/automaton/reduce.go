package automaton

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// Reduction holds automata from which all that cannot affect a verdict has been removed.
type Reduction struct {
	Automata []*Automaton

	// Forgettable are the registers whose values sometimes need not be told apart.
	Forgettable []Forgettable
}

// Forgettable is a register. Like[readers][v] is the least value that all of a set
// of threads treat as they do v.
type Forgettable struct {
	Register int
	Like     [][]uint64
}

// Reduce shrinks automata. It must follow Close, and takes the writers that Close has returned.
func Reduce(all []*Automaton, lock *thread.Instance, writers []int) (r Reduction) {
	for _, a := range all {
		r.Automata = append(r.Automata, a.minimal(writers))
	}
	for register, spec := range lock.Specs {
		// A Regular register's old value is part of a move, and a failure's garbage of another.
		if writers[register] < 0 && !isWord(spec) && !spec.Kind.IsRegular() && !all[0].subject.Failures && len(r.Forgettable) < 64 {
			r.consider(register, spec.Max)
		}
	}
	return r
}

// minimal merges the nodes that no inputs can tell apart, by Moore's algorithm. That
// drops private state that the thread will never use.
func (a *Automaton) minimal(writers []int) *Automaton {
	block, ops := make([]int, len(a.Nodes)), map[thread.Op]int{}
	for i, n := range a.Nodes {
		block[i] = numberOf(ops, n.Op)
		slices.SortFunc(n.edges, func(a, b *Edge) int { return cmp.Compare(a.Input, b.Input) })
	}
	for blocks := 0; ; {
		finer, signatures := make([]int, len(block)), map[string]int{}
		for i, n := range a.Nodes {
			a.subject.Watch.Poll()
			signature := binary.AppendUvarint(nil, uint64(block[i]))
			for _, e := range n.edges {
				for _, part := range [...]uint64{e.Input, e.Wrote, uint64(block[e.To])} {
					signature = binary.AppendUvarint(signature, part)
				}
			}
			finer[i] = numberOf(signatures, string(signature))
		}
		block = finer
		if len(signatures) == blocks {
			break
		}
		blocks = len(signatures)
	}
	small := &Automaton{Closed: true, subject: a.subject, id: a.id}
	for i, n := range a.Nodes {
		if block[i] < len(small.Nodes) { // blocks are numbered by their first nodes, so the roots keep their numbers
			continue
		}
		merged := &Node{identity: identity{Op: n.Op}, Site: n.Site}
		samePhase := true // the monitor sees a new phase
		for _, e := range n.edges {
			merged.link(&Edge{Input: e.Input, Wrote: e.Wrote, To: block[e.To], from: block[i]})
			samePhase = samePhase && a.Nodes[e.To].Op.Phase == n.Op.Phase
		}
		buffered := n.Op.Kind == thread.Store && a.subject.Memory == thread.StoreBuffers && !a.subject.Failures
		merged.Private = samePhase && (buffered || n.Op.Kind == thread.Load && writers[n.Op.Register] == a.id)
		merged.Deferrable = samePhase && n.Op.Kind == thread.Fence
		small.Nodes, small.Bytes = append(small.Nodes, merged), small.Bytes+nodeBytes+edgeBytes*int64(len(n.edges))
	}
	return small
}

func numberOf[K comparable](numbers map[K]int, key K) int {
	number, ok := numbers[key]
	if !ok {
		number = len(numbers)
		numbers[key] = number
	}
	return number
}

// consider adds a register to Forgettable, unless its value always matters.
func (r *Reduction) consider(register int, most uint64) {
	bit, always := uint64(1)<<len(r.Forgettable), 0
	like := make([][]uint64, 1<<len(r.Automata))
	alike := make([][][]bool, len(r.Automata))
	for id, a := range r.Automata {
		alike[id] = a.alike(register, most)
		if a.markLive(register, bit) {
			always |= 1 << id
		}
	}
	for readers := range like {
		for v := range most + 1 {
			least := uint64(0)
			for id := 0; id < len(alike); id++ {
				if readers>>id&1 != 0 && !alike[id][v][least] {
					least, id = least+1, -1
				}
			}
			like[readers] = append(like[readers], least)
		}
	}
	for v, least := range like[always] {
		if least != uint64(v) {
			r.Forgettable = append(r.Forgettable, Forgettable{register, like})
			return
		}
	}
}

// alike reports, for each two values of a register, whether every read of it treats them the same.
func (a *Automaton) alike(register int, most uint64) [][]bool {
	alike := make([][]bool, most+1)
	for v := range alike {
		alike[v] = slices.Repeat([]bool{true}, len(alike))
	}
	for _, n := range a.Nodes {
		if n.Op.Kind == thread.Load && n.Op.Register == register {
			for _, e := range n.edges {
				for _, other := range n.edges {
					alike[e.Input][other.Input] = alike[e.Input][other.Input] && e.To == other.To
				}
			}
		}
	}
	return alike
}

// markLive sets bit in just the nodes from which the thread may read a register
// before it writes it, and reports whether those are all.
func (a *Automaton) markLive(register int, bit uint64) (all bool) {
	for _, n := range a.Nodes {
		n.Live &^= bit
	}
	for changed := true; changed; {
		changed = false
		for _, n := range slices.Backward(a.Nodes) {
			if n.Live&bit != 0 {
				continue
			}
			live := slices.ContainsFunc(n.edges, func(e *Edge) bool { return a.Nodes[e.To].Live&bit != 0 })
			if n.Op.Kind.Accesses() && n.Op.Register == register {
				live = n.Op.Kind == thread.Load
			}
			if live {
				n.Live, changed = n.Live|bit, true
			}
		}
	}
	return !slices.ContainsFunc(a.Nodes, func(n *Node) bool { return n.Live&bit == 0 })
}
