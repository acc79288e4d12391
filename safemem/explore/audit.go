package explore

import (
	"fmt"
	"math/rand/v2"
)

// The audits test learned automata against the real code. They end the search
// with a panic: of a mismatch if the automaton can be mended, else of a failure.

// mismatch is a history after which a thread's real code and its automaton differ.
type mismatch struct {
	automaton *automaton
	history   history
}

const (
	walkLength  = 48
	walksALoop  = 8 // a guess at a loop needs more testing than a whole name
	jointRuns   = 64
	jointLength = 150 // steps a thread
)

// audit takes random walks on from each edge that was led back to a known node.
func (a *automaton) audit(random *rand.Rand) {
	for from, n := range a.nodes {
		for _, e := range n.edges {
			walks := walksALoop
			if to := a.nodes[e.to]; to.parent == from && to.input == e.input {
				continue
			} else if to.whole && to.op.kind != opLock {
				walks = 1
			}
			for range walks {
				h := a.historyOf(from).then(e.input)
				for at, i := a.nodes[e.to], 0; i < walkLength && len(at.edges) > 0; i++ {
					next := at.edges[random.IntN(len(at.edges))]
					h.inputs, at = append(h.inputs, next.input), a.nodes[next.to]
				}
				if !a.predicts(h) {
					panic(mismatch{a, h})
				}
			}
		}
	}
}

// predicts reports whether the thread, alone, does on h what a says.
func (a *automaton) predicts(h history) bool {
	p := a.run(history{failed: h.failed})
	defer p.kill()
	at := rootOf(h.failed)
	for _, input := range h.inputs {
		a.search.poll()
		e := a.follow(at, input)
		if at = e.to; p.resume(input) != e.wrote || p.op != a.nodes[at].op {
			return false
		}
	}
	return true
}

// mend finds the edge on h that joined two different states, and keeps the rest
// of h as a test that tells them apart. The automaton is then learned afresh.
func (a *automaton) mend(h history) {
	at := rootOf(h.failed)
	for i, input := range h.inputs {
		to, rest := a.follow(at, input).to, h.inputs[i+1:]
		if known := a.historyOf(to); !a.agree(a.historyOf(at).then(input), known, rest) {
			for range 8 {
				if !a.agree(known, known, rest) {
					fail(notDeterministic(a.id))
				}
			}
			a.tests[a.nodes[to].identity] = append(a.tests[a.nodes[to].identity], rest)
			a.reset()
			return
		}
		at = to
	}
	fail(notDeterministic(a.id))
}

// shadowed is the real code of all threads on one lock, with the automata
// following along. It shows what a thread that runs alone cannot: state that is
// shared outside the registers.
type shadowed struct {
	real      *instance
	learned   automata
	histories []history
}

func (s *search) newShadowedWorld(learned automata) *world {
	lock := s.newInstance()
	return s.newWorld(lock, &shadowed{lock, learned, make([]history, s.Threads)})
}

func (c *shadowed) start(t *thread, failed bool) {
	c.histories[t.id] = history{failed: failed}
	c.learned.start(t, failed)
	c.real.start(t, failed)
}

func (c *shadowed) step(t *thread, input uint64) uint64 {
	a, h := c.learned[t.id], &c.histories[t.id]
	h.inputs = append(h.inputs, input)
	e := a.follow(t.node, input)
	if t.node = e.to; c.real.step(t, input) == e.wrote && *t.op == a.nodes[e.to].op {
		return e.wrote
	}
	for range 8 {
		if !a.predicts(*h) {
			panic(mismatch{a, *h})
		}
	}
	cause := "its threads share something other than registers, which needs the Schedules search"
	if h.failed {
		cause += ", or Recover does not reset all of a thread's private state"
	}
	panic(failure{fmt.Errorf("%w as seen through its registers: %s", ErrNotDeterministic, cause)})
}

// auditTogether makes random runs of all threads on one lock.
func (s *search) auditTogether(learned automata, random *rand.Rand) {
	for range jointRuns {
		func() {
			w := s.newShadowedWorld(learned)
			defer w.lock.close()
			scheduler := newScheduler(random, s.Threads)
			var moves []move
			for range jointLength * s.Threads {
				s.poll()
				// A violation is left for the search to find, by a shorter way.
				if moves = w.appendMoves(moves[:0]); len(moves) == 0 || w.apply(scheduler.pick(moves)) != nil {
					return
				}
			}
		}()
	}
}
