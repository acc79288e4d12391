package automaton

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

const (
	// A loop is taken to keep no count if it stays the same for this many turns,
	// until long.go tests it. Once a few loops at one access have passed that, a short
	// probe will do.
	longProbe, shortProbe, longProbesEach = 4096, 16, 4

	// maxLoopGuesses is how many earlier visits to an access are tried as the
	// start of a loop.
	maxLoopGuesses = 8

	// countedTurns is how many visits to an access, none of which repeats, show a counted loop.
	countedTurns = 6
)

// ancestry returns the chain of parents that ends at n. It starts at the nearest node that stores its own history.
func (a *Automaton) ancestry(n int) (line []*Node) {
	for ; a.Nodes[n].base == nil; n = a.Nodes[n].parent {
		line = append(line, a.Nodes[n])
	}
	line = append(line, a.Nodes[n])
	slices.Reverse(line)
	return line
}

// historyOf returns the history by which n was first reached.
func (a *Automaton) historyOf(n int) History {
	line := a.ancestry(n)
	h := line[0].base.then()
	for _, ancestor := range line[1:] {
		h.Inputs = append(h.Inputs, ancestor.input)
	}
	return h
}

// run starts the thread alone on a fresh lock, and replays h. The caller must kill it.
func (a *Automaton) run(h History) *thread.Process {
	p := a.subject.NewInstance().Start(a.id, h.Failed)
	defer killIfCut(p)
	p.Replay(h.Inputs)
	return p
}

// killIfCut kills p if the search ends by a panic. It is deferred until some caller has taken charge of p.
func killIfCut(p *thread.Process) {
	if cause := recover(); cause != nil {
		p.Kill()
		panic(cause)
	}
}

// retrace steps p along a chain of nodes, and returns how many of them the real code has matched.
func retrace(p *thread.Process, line []*Node) (reached int) {
	p.Run(func() (uint64, bool) {
		if p.Op != line[reached].Op {
			return 0, false
		}
		reached++
		if reached == len(line) {
			return 0, false
		}
		return line[reached].input, true
	})
	return reached
}

func (a *Automaton) learn(from int, input uint64) *Edge {
	if a.Closed {
		panic("explore: a reduced automaton lacks an edge")
	}
	line := a.ancestry(from)
	p := a.run(*line[0].base)
	defer p.Kill()
	if reached := retrace(p, line); reached < len(line) {
		watch.NotDeterministic(a.id, a.siteNear(line[reached]))
	}
	return a.step(p, from, input, nil)
}

// step gives input to p, which is at node from, and returns the edge that it takes. base is the
// history that leads to the edge's end, or nil if that is just from's history and then input.
func (a *Automaton) step(p *thread.Process, from int, input uint64, base *History) *Edge {
	name, whole := p.StepAndName(input)
	n := &Node{identity: identity{p.Op, name}, Site: p.Site(), whole: whole, parent: from, input: input, depth: a.Nodes[from].depth + 1, base: base}
	e := &Edge{Input: input, Wrote: p.Wrote, from: from, lands: n.Site}
	e.To = a.recognize(n)
	if e.To < 0 {
		e.To = a.add(n)
	}
	return e
}

// recognize returns the known node that is taken to be the same state as n, or -1 if n is new.
func (a *Automaton) recognize(n *Node) int {
	history := func() History {
		if n.base != nil {
			return *n.base
		}
		return a.historyOf(n.parent).then(n.input)
	}
	passesTests := func(known int) bool {
		return !slices.ContainsFunc(a.tests[n.identity], func(test []uint64) bool {
			return !a.agree(history(), a.historyOf(known), test)
		})
	}
	if n.whole {
		if i := slices.IndexFunc(a.named[n.identity], passesTests); i >= 0 {
			return a.named[n.identity][i]
		}
		return -1
	}
	// Only an ancestor will do: it shares the locals that were set before the loop.
	loop := []*Node{n} // from its end back
	var visits []int
	for known := n.parent; !a.Nodes[known].whole && len(visits) < maxLoopGuesses; known = a.Nodes[known].parent {
		if a.Nodes[known].identity == n.identity {
			visits = append(visits, known)
			if passesTests(known) && a.repeats(history(), loop) {
				return known
			}
		}
		loop = append(loop, a.Nodes[known])
	}
	if visits == nil {
		return -1
	}
	ends := a.turns[visits[0]]
	if a.Joining == nil && ends != nil && len(visits) >= countedTurns {
		a.Joining = n.Site
	}
	if a.Joining != nil {
		if i := slices.IndexFunc(ends, passesTests); i >= 0 {
			return ends[i]
		}
	}
	a.turns[visits[0]] = append(ends, len(a.Nodes))
	return -1
}

// repeats reports whether the thread, after h, keeps going round a loop. The loop's nodes are in reverse order.
func (a *Automaton) repeats(h History, loop []*Node) bool {
	if slices.ContainsFunc(loop, func(n *Node) bool { return n.base != nil }) {
		return true // a turn of it is as long as the count that ran out, so it is left to the audits
	}
	end, turns := loop[0].Op, longProbe
	if a.longProbes[end] >= longProbesEach {
		turns = shortProbe
	}
	turn := append(slices.Clone(loop), loop[0])
	slices.Reverse(turn)
	probe := func() (made int) {
		p := a.run(h)
		defer p.Kill()
		at, outOfTime := 0, a.subject.Watch.Allow(watch.ShortTest, "")
		p.Run(func() (uint64, bool) {
			if p.Op != turn[at].Op {
				return 0, false
			}
			at++
			if at == len(turn) {
				at, made = 1, made+1
				if outOfTime(made) { // the long tests will go further
					made = turns
				}
			}
			return turn[at].input, made < turns
		})
		return made
	}
	made := probe()
	if made == turns {
		a.longProbes[end]++
	} else if probe() != made {
		watch.NotDeterministic(a.id, loop[0].Site)
	}
	return made == turns
}

// agree reports whether the real code does the same on inputs after either history.
func (a *Automaton) agree(first, second History, inputs []uint64) bool {
	return a.response(first, inputs) == a.response(second, inputs)
}

func (a *Automaton) response(h History, inputs []uint64) (hash uint64) {
	p := a.run(h)
	defer p.Kill()
	p.Wrote = 0
	p.Run(func() (input uint64, ok bool) {
		hash = thread.Mix(p.Op.Hash(hash), p.Wrote)
		ok = len(inputs) > 0
		if ok {
			input, inputs = inputs[0], inputs[1:]
		}
		return input, ok
	})
	return hash
}
