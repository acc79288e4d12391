package schedules

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/fairlock/fairlock/safemem/internal/replay"
	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// wait is a place at which a thread has been blocked.
type wait struct {
	thread   int
	site     *source.Site
	register int
}

// audit tests the assumptions of a search that has tried every schedule.
func (d *depthFirst) audit() replay.Outcome {
	if d.spinning != nil {
		watch.Cut("a run came back to a state of its own, at %v: does a thread wait outside Await?", d.spinning)
	}
	waits := slices.SortedFunc(maps.Keys(d.waits), func(a, b wait) int {
		return cmp.Or(cmp.Compare(a.site.ID, b.site.ID), a.thread-b.thread, a.register-b.register)
	})
	d.retest(waits, d.Chance() && len(waits) > 0)
	runs := 0
	outOfTime := d.Watch.Allow(watch.LongTest, "")
	for random, steps := rand.NewPCG(d.Seed, 0), 0; steps < 2*d.TestTurns && !outOfTime(runs); runs++ { // these merge no states
		moves, v := repeatableRun(d.Rules, random, nil)
		if v != nil {
			return replay.Shorten(d.Rules, moves, v.Property)
		}
		steps += len(moves) + 1
	}

	var assumptions, lines []string
	for _, at := range waits {
		lines = append(lines, at.site.String())
	}
	slices.Sort(lines)
	if lines != nil {
		assumptions = append(assumptions, fmt.Sprintf("a thread in Await is blocked until a register that it read changes: "+
			"it stayed so for %d tests (%s)", d.TestTurns, strings.Join(slices.Compact(lines), ", ")))
	}
	trusted := "threads have no data race on the variables that they share"
	if d.merged {
		trusted += ", and all their state is in fields at each Checkpoint"
	}
	return replay.Outcome{Assumptions: append(assumptions, fmt.Sprintf("%s: %d random runs found nothing that the search did not", trusted, runs), thread.NoChance)}
}

// retest has each blocked thread test its condition over and over, which the search
// left out. It must stay blocked, and then go on as one that had not.
func (d *depthFirst) retest(waits []wait, mayTime bool) {
	if len(waits) == 0 {
		if mayTime {
			d.Watch.Pause(thread.ClockWait)
		}
		return
	}
	at := waits[0]
	brief, long := d.blockedAt(at), d.blockedAt(at)
	defer brief.Lock.Close()
	defer long.Lock.Close()
	testAgain(brief, at, 2)
	testAgain(long, at, d.TestTurns)
	d.retest(waits[1:], mayTime) // nested, so that all threads wait through one pause
	testAgain(long, at, d.TestTurns/32)

	first, _ := randomRun(brief, rand.New(rand.NewPCG(d.Seed, 0)), nil)
	second, _ := randomRun(long, rand.New(rand.NewPCG(d.Seed, 0)), nil)
	if first.ops != second.ops {
		watch.Cut("thread %d goes on differently after a long wait at %v: the search takes it that a failed test changes nothing", at.thread, at.site)
	}
}

func (d *depthFirst) blockedAt(at wait) *world.World {
	w, moves := d.NewLive(), d.waits[at]
	for i, m := range moves {
		if !slices.Contains(w.AppendMoves(nil), m) {
			defer w.Lock.Close()
			diverged(w, moves[:i])
		}
		w.Apply(m)
	}
	return w
}

// testAgain repeats a blocked thread's test of its condition. From the second on, all tests must be the same.
func testAgain(w *world.World, at wait, tests int) {
	t, p := &w.Each[at.thread], w.Lock.Processes[at.thread]
	ended, done := p.AwaitsEnded, -1 // it starts at the end of a test
	var hash, usual uint64
	steps, outOfTime := 0, w.Watch.Allow(watch.LongTest, "tests of a condition")
	p.Run(func() (uint64, bool) {
		if len(p.BlockedOn) > 0 {
			if done >= 2 && hash != usual {
				return 0, false
			}
			usual, hash, done, steps = hash, 0, done+1, 0
			if outOfTime(done) {
				tests = done
			}
		}
		hash, steps = thread.Mix(p.Op.Hash(hash), p.Wrote), steps+1
		return w.Visible(t, p.Op.Register), done < tests && p.AwaitsEnded == ended && p.Op.Kind < thread.Done && steps < maxRunSteps
	})
	if done < tests {
		watch.Cut("the condition that thread %d awaits at %v changed after %d more tests, though no register had: "+
			"it must depend only on the registers that it reads", at.thread, at.site, done+1)
	}
}
