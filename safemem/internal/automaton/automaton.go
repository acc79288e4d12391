// Package automaton learns what one thread of a lock does, from its real code.
//
// To keep the automaton finite, it must guess when the thread is back in a state
// that it has seen: it can read fields, but not local variables, closures or
// globals. learn.go makes those guesses, audit.go tests each by short walks, and
// long.go and mixed.go by long ones. reduce.go makes the result small.
package automaton

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Automaton has, for each state of a thread, its next Op, and where each value read
// leads. An edge is learned the first time that it is needed, by running the thread
// alone and feeding it the reads that lead there.
type Automaton struct {
	Nodes []*Node
	Bytes int64 // roughly

	// HiddenCounts says where the thread has shown a count that no field holds: see Edge.Other.
	HiddenCounts []string

	// Joining is set, to a line, once the thread is seen to read values in a counted loop that
	// change nothing visible, as a back-off does. All its ways through one turn of a loop are
	// then taken to end alike, or there would be a state for each series of values. It
	// outlasts Reset.
	Joining *source.Site
	turns   map[int][]int // by the node at which a turn starts, those at which it ends

	// Closed says that it is reduced, and has every edge that a run can take.
	Closed bool

	subject *thread.Subject
	id      int
	named   map[identity][]int // the nodes whose fields are their whole state

	// tests are inputs that have told apart two states of one identity. Reset keeps them.
	tests map[identity][][]uint64

	longProbes map[thread.Op]int
}

// identity is all that can be seen of a thread's state.
type identity struct {
	Op   thread.Op
	name string
}

// Node is a state.
type Node struct {
	identity
	Site *source.Site // where it was first reached

	// In a reduced automaton: Private says that its Op is one that no other thread
	// can affect or see, and Deferrable that it is a fence which nothing sees end.
	// Live is the registers that it may read before it next writes them, by their
	// indexes in Reduction.Forgettable.
	Private, Deferrable bool
	Live                uint64

	whole  bool   // no local variable adds to its identity
	parent int    // the node from which it was first reached, or -1
	input  uint64 // by reading this
	depth  int
	base   *History // how it was reached, if not by its parent's history and input

	edges   []*Edge
	byInput map[uint64]*Edge // once there are many
}

// Edge is one step of the thread: it reads Input, may write Wrote, and goes to node To.
type Edge struct {
	Input, Wrote uint64
	To           int

	// Other is another thing that the thread has done on this step, when some
	// hidden count ran out. The automaton does not count: it may do either at any
	// time, so it has all the runs of the code, and more.
	Other *Edge

	from  int
	lands *source.Site
}

// History is what a thread has read, one input a step, since it started or failed.
type History struct {
	Failed bool
	Inputs []uint64
}

func (h History) then(inputs ...uint64) History {
	return History{h.Failed, append(slices.Clip(h.Inputs), inputs...)}
}

// Root returns the node at which a thread starts, or starts its recovery.
func Root(failed bool) int {
	if failed {
		return 1
	}
	return 0
}

// New returns the automaton of thread id, with no edge yet.
func New(subject *thread.Subject, id int) *Automaton {
	a := &Automaton{subject: subject, id: id, tests: map[identity][][]uint64{}}
	a.Reset()
	return a
}

// Reset forgets all but what the tests have taught.
func (a *Automaton) Reset() {
	*a = Automaton{
		subject: a.subject, id: a.id, tests: a.tests, Joining: a.Joining,
		named: map[identity][]int{}, turns: map[int][]int{}, longProbes: map[thread.Op]int{},
	}
	for _, failed := range []bool{false, true} {
		if !failed || a.subject.Failures {
			p := a.run(History{Failed: failed})
			a.add(&Node{identity: identity{p.Op, p.Name()}, Site: p.Site(), whole: true, parent: -1, base: &History{Failed: failed}})
			p.Kill()
		}
	}
}

const (
	// NodeBits is enough to number the nodes.
	NodeBits = 20
	maxDepth = 3000

	nodeBytes, edgeBytes = 320, 96
	manyEdges            = 8
)

func (a *Automaton) add(n *Node) int {
	if len(a.Nodes) == 1<<NodeBits || n.depth > maxDepth {
		watch.Cut("thread %d keeps reaching new private states, at %v%s%s", a.id, a.siteNear(n), a.Hint(), watch.TryLess)
	}
	a.Nodes = append(a.Nodes, n)
	a.Bytes += int64(len(n.name)) + nodeBytes
	if n.whole {
		a.named[n.identity] = append(a.named[n.identity], len(a.Nodes)-1)
	}
	return len(a.Nodes) - 1
}

// siteNear returns the last access on the way to n, or failing that, n's own site.
func (a *Automaton) siteNear(n *Node) *source.Site {
	for at := n; ; at = a.Nodes[at.parent] {
		if at.Op.Kind.Accesses() {
			return at.Site
		} else if at.parent < 0 {
			return n.Site
		}
	}
}

func (n *Node) edge(input uint64) *Edge {
	if n.byInput != nil {
		return n.byInput[input]
	}
	for _, e := range n.edges {
		if e.Input == input {
			return e
		}
	}
	return nil
}

func (n *Node) link(e *Edge) {
	n.edges = append(n.edges, e)
	if len(n.edges) == manyEdges {
		n.byInput = map[uint64]*Edge{}
		for _, e := range n.edges {
			n.byInput[e.Input] = e
		}
	} else if n.byInput != nil {
		n.byInput[e.Input] = e
	}
}

// Follow returns the edge that leaves node from on input.
func (a *Automaton) Follow(from int, input uint64) *Edge {
	e := a.Nodes[from].edge(input)
	if e == nil {
		e = a.learn(from, input)
		a.Nodes[from].link(e)
		a.Bytes += edgeBytes
		a.subject.Watch.Reserve(a.Bytes)
	}
	return e
}

// Match returns the outcome of e that p has just taken: e itself, one on its Other chain, or nil.
func (a *Automaton) Match(e *Edge, p *thread.Process) *Edge {
	for e != nil && (e.Wrote != p.Wrote || a.Nodes[e.To].Op != p.Op) {
		e = e.Other
	}
	return e
}
