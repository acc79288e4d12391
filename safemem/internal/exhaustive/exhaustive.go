// Package exhaustive is the search that visits every state: it learns an automaton
// from each thread's code, and searches their product.
package exhaustive

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/fairlock/fairlock/safemem/internal/automaton"
	"github.com/fairlock/fairlock/safemem/internal/replay"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// MaxThreads is the most threads that this search can have.
const MaxThreads = 8

// maxMendings is how often the automata may be found wrong, for each thread.
const maxMendings = 64

type search struct {
	*world.Rules
	learned []*automaton.Automaton
	random  *rand.Rand

	// reduceAt is the number of states past which the search starts again, reduced.
	reduceAt int

	loops    []string // the lines of the loops that the long tests went round
	unpaired int      // the pairs of cycles that they left out
}

// Search searches without reductions up to reduceAt states, and then with them.
func Search(rules *world.Rules, reduceAt int) replay.Outcome {
	s := &search{Rules: rules, reduceAt: reduceAt, random: rand.New(rand.NewPCG(rules.Seed, 0))}
	for id := range s.Threads {
		s.learned = append(s.learned, automaton.New(s.Subject, id))
	}
	for mendings := 0; ; mendings++ {
		owned := s.Owned
		outcome, mismatch := s.try()
		switch {
		case mismatch != nil && mendings >= maxMendings*s.Threads:
			watch.Fail("%w as seen through its registers and fields, near %v: keep the state that it has in "+
				"local variables, closures or globals in fields of the Locker", watch.ErrNotDeterministic, mismatch.Near())
		case mismatch != nil:
			mismatch.Mend()
		case outcome.Violation != nil || owned == s.Owned: // otherwise a failure can spoil more registers than the search tried
			return outcome
		}
	}
}

// try searches the product of the automata, and tests them. A test that fails
// panics with the mismatch, since it may do so from within a move.
func (s *search) try() (outcome replay.Outcome, mismatch *automaton.Mismatch) {
	defer func() {
		cause := recover()
		mismatch, _ = cause.(*automaton.Mismatch)
		if cause != nil && mismatch == nil {
			panic(cause)
		}
	}()
	owned := s.Owned
	s.runTogether(shortRuns, shortRun*s.Threads, false)
	if s.Owned != owned {
		return outcome, nil
	}
	found := s.product()
	if found.violation != nil {
		if hiddenCounts := s.hiddenCounts(); hiddenCounts != nil {
			return replay.Outcome{Gap: fmt.Sprintf("%s. If it may do so at any time: %s", hiddenCounts[0], found.violation.Reason)}, nil
		}
		return replay.Confirm(s.newShadowedWorld(false), found.plan), nil
	}
	cause := s.Watch.Hint
	s.Watch.Hint = func() string { return ", with no violation found, as it tested its guesses (see TestTurns)" + cause() }
	overflowed := s.Overflowed
	s.test()
	s.CheckDoorway(found.doorwayWait)
	s.Overflowed = overflowed
	return replay.Outcome{Assumptions: s.assumptions()}, nil
}

func raise(m *automaton.Mismatch) {
	if m != nil {
		panic(m)
	}
}

// test tries to show that the automata are not the real code.
func (s *search) test() {
	for _, a := range s.learned {
		raise(a.Audit(s.random))
	}
	mayTime := s.Chance()
	pause := func() *automaton.Mismatch {
		s.Watch.Pause(thread.ClockWait)
		return nil
	}
	s.loops, s.unpaired = nil, 0
	for _, a := range s.learned {
		long, rest := a.LongTests(), pause
		raise(long.Count())
		s.unpaired += long.Unpaired
		pause = func() *automaton.Mismatch { return long.Linger(rest) } // nested, so that all threads wait through one pause
		s.loops = append(s.loops, long.Loops()...)
	}
	if mayTime && s.loops != nil {
		raise(pause())
	}
	s.runTogether(longRuns, s.TestTurns, true)
}

func (s *search) hiddenCounts() (all []string) {
	for _, a := range s.learned {
		all = append(all, a.HiddenCounts...)
	}
	return all
}

func (s *search) assumptions() []string {
	inLoop, across := automaton.WanderSteps(s.TestTurns)
	tested := []string{"short random walks from each state that was taken for a known one"}
	slices.Sort(s.loops)
	if s.loops != nil {
		tested = append(tested, fmt.Sprintf("%d turns through each branch of each loop (%s), and walks of %d steps within a loop",
			s.TestTurns, strings.Join(slices.Compact(s.loops), ", "), inLoop))
	}
	if s.Passages == 0 {
		tested = append(tested, fmt.Sprintf("%d passages through each branch, and walks of %d steps across passages", s.TestTurns, across))
	}
	if len(tested) > 1 {
		pairs := fmt.Sprintf("%d turns of each two of those loops or passages by turns", automaton.PairTurns(s.TestTurns))
		if s.unpaired > 0 {
			pairs += fmt.Sprintf(", but for %d pairs", s.unpaired)
		}
		tested = append(tested, pairs)
	}
	all := []string{
		"no state in a local variable, closure or global matters that did not show in " + strings.Join(tested, "; ") +
			". To need no such test, keep all state in fields, and call Checkpoint in each turn of a loop",
		fmt.Sprintf("threads share nothing but registers: nothing else showed in %d random runs of all together", shortRuns+longRuns),
		thread.NoChance,
	}
	for _, a := range s.learned {
		if a.Joining != nil {
			all = append(all, fmt.Sprintf("what thread %d reads in one turn of a counted loop (%v) does not matter in later ones: "+
				"it did not in the same tests", slices.Index(s.learned, a), a.Joining))
		}
	}
	for _, hidden := range s.hiddenCounts() {
		all = append(all, hidden+"; the search let it do so at any time")
	}
	return all
}
