package automaton

import (
	"fmt"
	"math/rand/v2"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Mismatch is a history after which a thread's real code and its automaton differ.
type Mismatch struct {
	Automaton *Automaton
	History   History

	// AfterLongRun says that only a long test showed it. To learn so many states would cost too much.
	AfterLongRun bool
}

const (
	walkLength = 48
	walksALoop = 8 // a guess that a loop has closed needs more testing than a match of all fields
	manyNodes  = 1 << 14

	// repeats is how often a run is made again, to see if it is deterministic.
	repeats = 8

	maxHiddenCounts = 64
)

// Audit tests each guess that an edge leads to a known node, by random walks that go on from that edge.
func (a *Automaton) Audit(random *rand.Rand) *Mismatch {
	for from, n := range a.Nodes {
		for _, e := range n.edges {
			walks := walksALoop
			if to := a.Nodes[e.To]; to.parent == from && to.input == e.Input {
				continue
			} else if to.whole && to.Op.Kind != thread.Lock || len(a.Nodes) > manyNodes {
				walks = 1
			}
			for range walks {
				h := a.historyOf(from).then(e.Input)
				for at, i := a.Nodes[e.To], 0; i < walkLength && len(at.edges) > 0; i++ {
					next := at.edges[random.IntN(len(at.edges))]
					h.Inputs, at = append(h.Inputs, next.Input), a.Nodes[next.To]
				}
				if m := a.Test(h); m != nil {
					return m
				}
			}
		}
	}
	return nil
}

// Test runs the thread alone on h. It returns nil if the automaton predicts that run.
func (a *Automaton) Test(h History) *Mismatch {
	if w := a.try(h); w.lost {
		return &Mismatch{Automaton: a, History: h}
	}
	return nil
}

func (a *Automaton) try(h History) *walk {
	w := a.startWalk(h.Failed, false)
	defer w.process.Kill()
	w.feedAll(h.Inputs)
	return w
}

// Mend adds the run of m to the automaton. It ends the search if the real code does not repeat that run.
func (m *Mismatch) Mend() {
	a, h := m.Automaton, m.History
	first := a.try(h)
	for range repeats {
		if again := a.try(h); !again.lost || again.steps != first.steps || again.process.Op != first.process.Op {
			watch.NotDeterministic(a.id, m.Near())
		}
	}
	h.Inputs = h.Inputs[:first.steps]
	if m.AfterLongRun || len(a.HiddenCounts) > 0 {
		a.addOther(first.at, h)
	} else {
		a.split(h)
	}
}

// Near returns the line of the last register access before the code and the automaton parted.
func (m *Mismatch) Near() fmt.Stringer {
	a, h := m.Automaton, m.History
	if w := a.try(h); w.lost {
		h.Inputs = h.Inputs[:w.steps]
	}
	at := Root(h.Failed)
	near := a.Nodes[at].Site
	for _, input := range h.Inputs {
		at = a.Follow(at, input).To
		if a.Nodes[at].Op.Kind.Accesses() {
			near = a.Nodes[at].Site
		}
	}
	return near
}

// split finds the edge on h that joined two different states, and keeps the rest
// of h as a test that tells them apart. The automaton is then learned afresh.
func (a *Automaton) split(h History) {
	at := Root(h.Failed)
	for i, input := range h.Inputs {
		to, rest := a.Follow(at, input).To, h.Inputs[i+1:]
		if !a.agree(a.historyOf(at).then(input), a.historyOf(to), rest) {
			a.tests[a.Nodes[to].identity] = append(a.tests[a.Nodes[to].identity], rest)
			a.Reset()
			return
		}
		at = to
	}
	watch.NotDeterministic(a.id, a.siteNear(a.Nodes[at]))
}

// addOther records that the last step of h, which leaves node from, has one more possible outcome.
func (a *Automaton) addOther(from int, h History) {
	last := len(h.Inputs) - 1
	p := a.run(History{h.Failed, h.Inputs[:last]})
	defer p.Kill()
	usual := a.Follow(from, h.Inputs[last])
	other := a.step(p, from, usual.Input, &h)
	other.Other, usual.Other = usual.Other, other
	a.Bytes += 8 * int64(cap(h.Inputs))

	hidden := fmt.Sprintf("thread %d keeps a count outside its fields: after %d steps it goes from %v to %v, not to %v",
		a.id, len(h.Inputs), a.Nodes[from].Site, other.lands, usual.lands)
	a.HiddenCounts = append(a.HiddenCounts, hidden)
	if len(a.HiddenCounts) > maxHiddenCounts {
		watch.Cut("%s; and it has too many such changes to try", a.HiddenCounts[0])
	}
}
