package explore

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// maxMendings is how often the automata may be found wrong before giving up.
const maxMendings = 64

// everyState is the Exhaustive search.
func (s *search) everyState() Result {
	learned := make(automata, s.Threads)
	for id := range learned {
		learned[id] = &automaton{search: s, id: id, tests: map[identity][][]uint64{}}
		learned[id].reset()
	}
	for range maxMendings {
		if result, ok := s.tryAutomata(learned); ok {
			return result
		}
	}
	fail(fmt.Errorf("%w as seen through its registers and fields: keep the state that it has in "+
		"local variables, closures or globals in fields of the Locker", ErrNotDeterministic))
	return Result{}
}

// tryAutomata searches their product. It reports false if the search must be
// made again, because it taught us something that it should have known.
func (s *search) tryAutomata(learned automata) (result Result, ok bool) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case mismatch:
			cause.automaton.mend(cause.history)
		default:
			panic(cause)
		}
	}()
	s.states, s.overflow = 0, false
	random := rand.New(rand.NewPCG(s.Seed, 0))
	s.auditTogether(learned, random)
	s.overflow = false
	owned := len(slices.Concat(s.owned...))

	g := newGraph(s, learned)
	plan, found := g.build()
	if !found {
		plan, found = g.findStuckThread()
	}
	if found {
		return s.confirm(plan, learned), true
	}
	for _, a := range learned {
		a.audit(random)
	}
	return s.unviolated(""), owned == len(slices.Concat(s.owned...))
}
