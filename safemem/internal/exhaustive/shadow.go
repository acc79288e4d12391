package exhaustive

import (
	"cmp"
	"time"

	"github.com/fairlock/fairlock/safemem/internal/automaton"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// Short runs come before a search, and long ones, with a new style of schedule
// after each shortRun steps, before it may say that the properties hold.
const shortRuns, shortRun, longRuns = 64, 150, 2

// shadowed is the real code of all threads on one lock, with the automata
// following along. It shows what a thread that runs alone cannot: state that is
// shared outside the registers.
type shadowed struct {
	world.RealCode
	learned   []*automaton.Automaton
	histories []automaton.History
	long      bool
}

func (s *search) newShadowedWorld(long bool) *world.World {
	lock := s.NewInstance()
	return s.New(lock, &shadowed{world.RealCode{Instance: lock}, s.learned, make([]automaton.History, s.Threads), long})
}

func (c *shadowed) Start(t *world.Thread, failed bool) {
	c.histories[t.ID], t.Node = automaton.History{Failed: failed}, automaton.Root(failed)
	c.RealCode.Start(t, failed)
}

func (c *shadowed) Step(t *world.Thread, input uint64) uint64 {
	a, h, p := c.learned[t.ID], &c.histories[t.ID], c.Processes[t.ID]
	h.Inputs = append(h.Inputs, input)
	from, usual := a.Nodes[t.Node], a.Follow(t.Node, input)
	p.Step(input)
	if e := a.Match(usual, p); e != nil {
		t.Node = e.To
		return e.Wrote
	}
	for range 8 {
		if m := a.Test(*h); m != nil {
			m.AfterLongRun = c.long
			panic(m)
		}
	}
	cause := "its threads share something other than registers, which needs the Schedules search, or it uses the clock or a random number"
	if h.Failed {
		cause += ", or Recover does not reset all of a thread's private state"
	}
	watch.Fail("%w as seen through its registers: thread %d went from %v to %v, and goes to %v when it runs alone: %s",
		watch.ErrNotDeterministic, t.ID, cmp.Or(from.Site, p.Site()), p.Site(), a.Nodes[usual.To].Site, cause)
	return 0
}

// runTogether makes random runs of all threads on one lock.
func (s *search) runTogether(runs, steps int, long bool) {
	for range runs {
		func() {
			outOfTime := s.Watch.Allow(watch.LongTest/time.Duration(max(runs, 8)), "steps of a run of all threads")
			w := s.newShadowedWorld(long)
			defer w.Lock.Close()
			var scheduler *world.Scheduler
			var moves []world.Move
			for step := 0; step < steps && !outOfTime(step); step++ {
				if step == 0 || long && step%shortRun == 0 {
					scheduler = world.NewScheduler(s.random, s.Threads)
				}
				moves = w.AppendMoves(moves[:0])
				// A violation is left for the search to find, by a shorter way.
				if len(moves) == 0 || w.Apply(scheduler.Pick(moves)) != nil {
					return
				}
			}
		}()
	}
}
