package explore_test

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// The locks here are broken by something that the explorer cannot read.

// rivalry is the registers of Peterson's lock, as one thread sees them.
type rivalry struct {
	mem     *safemem.Memory
	wants   *safemem.Bits
	yielder *safemem.Number
	p       int
}

func (r rivalry) mustWait() bool { return r.wants.Load(1-r.p) && r.yielder.Load() == r.p }

// petersonWith waits by a func that newWait makes for each lock.
func petersonWith(newWait func() func(rivalry)) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		wants, yielder, wait := mem.Bits(safemem.Safe, "wants", 2), mem.Number(safemem.Atomic, "yielder", 1), newWait()
		return lockOf(func(p int) {
			wants.Store(p, true)
			yielder.Store(p)
			wait(rivalry{mem, &wants, &yielder, p})
		}, func(p int) { wants.Store(p, false) })
	}
}

func waitingBy(wait func(rivalry)) newLock {
	return petersonWith(func() func(rivalry) { return wait })
}

// counting gives each thread a counter that lasts as long as the lock.
func counting(wait func(r rivalry, count *int)) newLock {
	return petersonWith(func() func(rivalry) {
		var counts [2]int
		return func(r rivalry) { wait(r, &counts[r.p]) }
	})
}

func skipsPassage(n int) newLock {
	return counting(func(r rivalry, passages *int) {
		for *passages++; r.mustWait() && *passages != n; {
			continue
		}
	})
}

func givesUpAfter(n int, checkpoint bool) newLock {
	return waitingBy(func(r rivalry) {
		for turns := 0; turns < n && r.mustWait(); turns++ {
			if checkpoint {
				r.mem.Checkpoint()
			}
		}
	})
}

// spinner keeps all its state in fields, and waits for ever outside Await.
type spinner struct {
	mem  *safemem.Memory
	open safemem.Bit
}

func newSpinner(mem *safemem.Memory, _ int) explore.Lock {
	return &spinner{mem, mem.Bit(safemem.Atomic, "open")}
}

func (s *spinner) Locker(int) sync.Locker { return s }
func (s *spinner) Unlock()                {}

func (s *spinner) Lock() {
	for s.mem.Checkpoint(); !s.open.Load(); {
		s.mem.Checkpoint()
	}
}

func awaitEndsAt(n int) newLock {
	return waitingBy(func(r rivalry) {
		calls := 0
		r.mem.Await(func() bool {
			calls++
			return !r.mustWait() || calls == n
		})
	})
}

// resentful lowers its flag after a long wait, which shows only after the loop.
var resentful = waitingBy(func(r rivalry) {
	tests := 0
	if r.mem.Await(func() bool { tests++; return !r.mustWait() }); tests > 70_000 {
		r.wants.Store(r.p, false)
	}
})

// weary counts the turns of all its waits together.
var weary = counting(func(r rivalry, turns *int) {
	for *turns < 100_000 && r.mustWait() {
		*turns++
	}
})

var passagesSoFar int

var skipsByAGlobal = waitingBy(func(r rivalry) {
	for passagesSoFar++; passagesSoFar%50_000 != 0 && r.mustWait(); {
		continue
	}
})

func hasADeadline(r rivalry) {
	for deadline := time.Now().Add(time.Hour); r.mustWait(); {
		if time.Now().After(deadline) {
			return
		}
	}
}

func gambles(r rivalry) {
	r.mem.Await(func() bool { return !r.mustWait() || rand.Uint64() == 0 })
}

// untilTold hides its use of chance from a reading of its source.
func untilTold(newSignal func() func() bool) newLock {
	return waitingBy(func(r rivalry) {
		told := newSignal()
		r.mem.Await(func() bool { return !r.mustWait() || told() })
	})
}

var hidesADeadline = untilTold(func() func() bool {
	start := time.Now()
	return func() bool { return time.Since(start) > time.Second }
})

var hidesAGamble = untilTold(func() func() bool { return func() bool { return rand.IntN(5000) == 0 } })

// gossips skips its wait if the two threads have, between them, done what neither
// does alone.
var gossips = petersonWith(func() func(rivalry) {
	var last, changes int
	return func(r rivalry) {
		if last != r.p {
			last, changes = r.p, changes+1
		}
		for changes < 500 && r.mustWait() {
			continue
		}
	}
})

var bySchedules = explore.Config{Search: explore.Schedules}

// refusal returns why the explorer did not say that the lock holds.
func refusal(t *testing.T, c testCase) string {
	t.Helper()
	result, err := explore.Check(c.lock, c.config)
	if err != nil {
		return err.Error()
	}
	require.NotEqual(t, explore.Holds, result.Verdict, "%v", result)
	return result.String()
}

func TestWhatIsHiddenNeverHolds(t *testing.T) {
	locktest.SkipIfSlow(t)
	const count, chance, twoThings, awaits = "keeps a count outside its fields.*both in", "the clock or a random number decides", "not deterministic", "awaits at"
	for name, c := range map[string]struct {
		testCase
		cause string
	}{
		"ThePassageInAClosure":        {testCase{skipsPassage(1000), explore.Config{}}, count},
		"AFarPassageInAClosure":       {testCase{skipsPassage(1 << 17), explore.Config{}}, count},
		"ACountedLoop":                {testCase{givesUpAfter(5000, false), explore.Config{}}, count},
		"AFarCountedLoop":             {testCase{givesUpAfter(1<<17, false), explore.Config{Passages: 2}}, count},
		"ACountPastACheckpoint":       {testCase{givesUpAfter(300, true), explore.Config{}}, count},
		"ACountPastACheckpointAgain":  {testCase{givesUpAfter(300, true), bySchedules}, "both in"},
		"ADeadlockPastACheckpoint":    {testCase{newSpinner, bySchedules}, "came back to a state of its own"},
		"ACountOverManyWaits":         {testCase{weary, explore.Config{}}, count},
		"ACountUsedAfterTheLoop":      {testCase{resentful, explore.Config{}}, count},
		"ACountUsedAfterAwait":        {testCase{resentful, bySchedules}, "goes on differently"},
		"AConditionThatCounts":        {testCase{awaitEndsAt(700), bySchedules}, awaits},
		"AConditionThatCountsFar":     {testCase{awaitEndsAt(1 << 17), bySchedules}, awaits},
		"AGlobalCount":                {testCase{skipsByAGlobal, explore.Config{}}, twoThings + "|" + count},
		"ADeadline":                   {testCase{waitingBy(hasADeadline), explore.Config{}}, chance},
		"AGamble":                     {testCase{waitingBy(gambles), explore.Config{}}, chance},
		"AGambleBySchedules":          {testCase{waitingBy(gambles), bySchedules}, chance},
		"AHiddenDeadline":             {testCase{hidesADeadline, explore.Config{}}, twoThings},
		"AHiddenDeadlineBySchedules":  {testCase{hidesADeadline, bySchedules}, awaits},
		"AHiddenGamble":               {testCase{hidesAGamble, explore.Config{}}, twoThings},
		"AVariableThatIsSeldomShared": {testCase{gossips, explore.Config{}}, "share something other than registers"},
		"ALateDoorway":                {testCase{lateDoorway, explore.Config{Properties: explore.FCFS}}, "before it calls EndDoorway"},
		"ALateDoorwayBySchedules":     {testCase{lateDoorway, explore.Config{Properties: explore.FCFS, Search: explore.Schedules}}, "before it calls EndDoorway"},
		"ALateDoorwayAtRandom":        {testCase{lateDoorway, explore.Config{Properties: explore.BoundedOvertaking, Search: explore.Random}}, "before it calls EndDoorway"},
		"CountersThatGrow":            {testCase{endlessTickets, explore.Config{MaxBytes: 1 << 20}}, "memory limit.*count without a bound"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			why := refusal(t, c.testCase)
			require.Regexp(t, c.cause, why)
			require.Regexp(t, `hidden_test\.go:\d+`, why)
		})
	}
}

// lateDoorway ends its doorway only if it need not wait.
func lateDoorway(mem *safemem.Memory, _ int) explore.Lock {
	held := mem.Word("held")
	return lockOf(func(int) {
		if held.CompareAndSwap(0, 1) {
			mem.EndDoorway()
			return
		}
		mem.Await(func() bool { return held.CompareAndSwap(0, 1) })
	}, func(int) { held.Swap(0) })
}

func endlessTickets(mem *safemem.Memory, _ int) explore.Lock {
	next, serving := mem.Word("next"), mem.Word("serving")
	increment := func(n uint64) uint64 { return n + 1 }
	return lockOf(func(int) {
		for mine := next.Update(increment); serving.Load() != mine; {
			continue
		}
	}, func(int) { serving.Update(increment) })
}

func TestHarmlessCountsAndChanceStillHold(t *testing.T) {
	locktest.SkipIfSlow(t)
	for name, lock := range map[string]newLock{
		"ACountThatOnlyGrows": counting(func(r rivalry, turns *int) {
			for r.mustWait() {
				*turns++
			}
		}),
		"ASpinAndThenAnotherWait": waitingBy(func(r rivalry) {
			for spins := 0; spins < 10_000; spins++ {
				if !r.mustWait() {
					return
				}
			}
			r.mem.Await(func() bool { return r.yielder.Load() != r.p || !r.wants.Load(1-r.p) })
		}),
		"ARandomBackOff": waitingBy(func(r rivalry) {
			for r.mustWait() {
				for i, pause := 0, rand.IntN(4); i < pause; i++ {
					continue
				}
			}
		}),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := check(t, lock, explore.Config{Properties: correct})
			require.Equal(t, explore.Holds, result.Verdict, "%v", result)
		})
	}
}

func TestALockThatKeepsControlIsAnError(t *testing.T) {
	var gate sync.Mutex
	var open atomic.Bool
	for cause, wait := range map[string]func(rivalry){
		`blocks at hidden_test\.go:\d+, in `: func(rivalry) {
			gate.Lock()
			defer gate.Unlock()
		},
		`loops at hidden_test\.go:\d+ without touching a register`: func(r rivalry) {
			for !open.Load() {
				r.mem.Checkpoint()
			}
		},
	} {
		for _, search := range []explore.Search{explore.Exhaustive, explore.Schedules} {
			gate.Lock()
			open.Store(false)
			_, err := explore.Check(waitingBy(wait), explore.Config{Search: search, Timeout: 200 * time.Millisecond})
			gate.Unlock() // TestMain checks that the goroutines then end
			open.Store(true)
			require.Error(t, err)
			require.Regexp(t, cause, err.Error())
		}
	}
}
