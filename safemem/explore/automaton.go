package explore

import (
	"fmt"
	"slices"
)

// automaton is what has been learned of one thread: for each state, its next op,
// and where each value read leads. An edge is learned the first time that the
// search needs it, by running the thread alone and feeding it the reads that
// lead there.
type automaton struct {
	search *search
	id     int
	nodes  []*node
	named  map[identity][]int // the nodes whose name is whole
	bytes  int64

	// tests are inputs that have told apart two states of one identity. They
	// outlast reset.
	tests map[identity][][]uint64

	longProbes map[op]int
}

// identity is all that can be seen of a thread's state.
type identity struct {
	op   op
	name string
}

type node struct {
	identity
	whole  bool
	parent int    // the node from which it was first reached, or -1
	input  uint64 // by reading this
	depth  int
	edges  []edge
}

type edge struct {
	input, wrote uint64
	to           int
}

// history is what a thread has read, one input a step, since it started or failed.
type history struct {
	failed bool
	inputs []uint64
}

func (h history) then(inputs ...uint64) history {
	return history{h.failed, append(slices.Clip(h.inputs), inputs...)}
}

// The roots of every automaton.
const (
	startNode = iota
	failedNode
)

func rootOf(failed bool) int {
	if failed {
		return failedNode
	}
	return startNode
}

const (
	nodeBits = 20
	maxDepth = 3000

	// A loop is taken to keep no count if it stays the same for this many turns.
	// Once a few loops at one access have passed that, a short probe will do.
	longProbe, shortProbe, longProbesEach = 4096, 16, 4

	// maxLoopGuesses is how many earlier visits to an access are tried as the
	// start of a loop.
	maxLoopGuesses = 8
)

// reset forgets all but the tests.
func (a *automaton) reset() {
	a.nodes, a.named, a.longProbes, a.bytes = nil, map[identity][]int{}, map[op]int{}, 0
	for root := range 2 {
		if root == startNode || a.search.Failures {
			p := a.run(history{failed: root == failedNode})
			a.add(&node{identity: identity{p.op, p.name}, whole: true, parent: -1})
			p.kill()
		}
	}
}

func (a *automaton) add(n *node) int {
	if len(a.nodes) == 1<<nodeBits || n.depth > maxDepth {
		panic(cutShort{fmt.Sprintf("thread %d keeps reaching new private states: does it count without a bound?", a.id)})
	}
	a.nodes = append(a.nodes, n)
	a.bytes += int64(len(n.name)) + 256
	if n.whole {
		a.named[n.identity] = append(a.named[n.identity], len(a.nodes)-1)
	}
	return len(a.nodes) - 1
}

// ancestry returns the nodes from a root to n.
func (a *automaton) ancestry(n int) []*node {
	line := make([]*node, a.nodes[n].depth+1)
	for ; n >= 0; n = a.nodes[n].parent {
		line[a.nodes[n].depth] = a.nodes[n]
	}
	return line
}

// historyOf returns the history by which n was first reached.
func (a *automaton) historyOf(n int) history {
	line := a.ancestry(n)
	h := history{failed: line[0] != a.nodes[startNode]}
	for _, ancestor := range line[1:] {
		h.inputs = append(h.inputs, ancestor.input)
	}
	return h
}

// run returns the thread, alone on a fresh lock, after h. The caller kills it.
func (a *automaton) run(h history) *process {
	p := newProcess(a.search.newInstance(), a.id, h.failed)
	for _, input := range h.inputs {
		p.resume(input)
	}
	return p
}

// follow returns the edge that leaves node from on input.
func (a *automaton) follow(from int, input uint64) *edge {
	n := a.nodes[from]
	for i := range n.edges {
		if n.edges[i].input == input {
			return &n.edges[i]
		}
	}
	n.edges = append(n.edges, a.learn(from, input))
	return &n.edges[len(n.edges)-1]
}

func (a *automaton) learn(from int, input uint64) edge {
	a.search.poll()
	h := a.historyOf(from)
	p := a.run(history{failed: h.failed})
	defer p.kill()
	for i, n := range a.ancestry(from) {
		if p.op != n.op {
			fail(notDeterministic(a.id))
		}
		if i < len(h.inputs) {
			p.resume(h.inputs[i])
		}
	}
	p.naming = true
	e := edge{input: input, wrote: p.resume(input)}
	n := &node{identity: identity{p.op, p.name}, whole: p.whole, parent: from, input: input, depth: len(h.inputs) + 1}
	if e.to = a.recognize(n, h.then(input)); e.to < 0 {
		e.to = a.add(n)
	}
	return e
}

// recognize returns the known node that n, reached by h, is the same as, or -1.
func (a *automaton) recognize(n *node, h history) int {
	passesTests := func(known int) bool {
		return !slices.ContainsFunc(a.tests[n.identity], func(test []uint64) bool {
			return !a.agree(h, a.historyOf(known), test)
		})
	}
	if n.whole {
		if i := slices.IndexFunc(a.named[n.identity], passesTests); i >= 0 {
			return a.named[n.identity][i]
		}
		return -1
	}
	// Only an ancestor will do: it shares the locals that were set before the loop.
	for known, guesses := n.parent, 0; !a.nodes[known].whole && guesses < maxLoopGuesses; known = a.nodes[known].parent {
		if a.nodes[known].identity != n.identity {
			continue
		}
		guesses++
		turns := longProbe
		if a.longProbes[n.op] >= longProbesEach {
			turns = shortProbe
		}
		loop := h.inputs[a.nodes[known].depth:]
		if passesTests(known) && a.agree(h, a.historyOf(known), slices.Repeat(loop, turns)) {
			a.longProbes[n.op]++
			return known
		}
	}
	return -1
}

// agree reports whether the real code does the same on inputs after either history.
func (a *automaton) agree(first, second history, inputs []uint64) bool {
	p := a.run(first)
	defer p.kill()
	q := a.run(second)
	defer q.kill()
	for _, input := range inputs {
		a.search.poll()
		if p.op != q.op || p.resume(input) != q.resume(input) {
			return false
		}
	}
	return p.op == q.op
}

func notDeterministic(thread int) error {
	return fmt.Errorf("%w: thread %d did two different things after reading the same values", ErrNotDeterministic, thread)
}

// automata is the learned program.
type automata []*automaton

func (all automata) start(t *thread, failed bool) {
	t.node = rootOf(failed)
	t.op = &all[t.id].nodes[t.node].op
}

func (all automata) step(t *thread, input uint64) uint64 {
	a := all[t.id]
	e := a.follow(t.node, input)
	t.node, t.op = e.to, &a.nodes[e.to].op
	return e.wrote
}
