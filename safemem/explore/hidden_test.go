package explore_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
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
	r.mem.Await(func() bool { tests++; return !r.mustWait() })
	if tests > 70_000 {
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

// oddWhileHeld is a lock whose word counts modulo 4. Its waiters tell patient what they read,
// which each passage makes afresh from what lasts as long as the lock.
func oddWhileHeld(newPatience func(lasting *[2]uint64) (patient func(read uint64) bool)) newLock {
	return func(mem *safemem.Memory, n int) explore.Lock {
		word, lasting := mem.Word("word"), make([][2]uint64, n)
		return lockOf(func(p int) {
			for patient := newPatience(&lasting[p]); ; {
				read := word.Load()
				if !patient(read) || read%2 == 0 && word.CompareAndSwap(read, read+1) {
					return
				}
			}
		}, func(int) { word.Update(func(n uint64) uint64 { return (n + 1) % 4 }) })
	}
}

// countsHolders enters by force once it has seen n holders in one wait, in a row if strict.
func countsHolders(n int, strict bool) newLock {
	return oddWhileHeld(func(*[2]uint64) func(uint64) bool {
		last, holders := uint64(0), 0
		return func(read uint64) bool {
			if read%2 == 1 && read != last {
				last, holders = read, holders+1
			} else if strict {
				holders = 0
			}
			return holders < n
		}
	})
}

// countsMoods enters by force once n passages in a row have begun unlike the one before.
func countsMoods(n uint64) newLock {
	return oddWhileHeld(func(lasting *[2]uint64) func(uint64) bool {
		first, last, changes := true, &lasting[0], &lasting[1]
		return func(read uint64) bool {
			if first && read%2 != *last {
				*last, *changes = read%2, *changes+1
			} else if first {
				*changes = 0
			}
			first = false
			return *changes < n
		}
	})
}

// backsOff is test-and-set, which spends a delay that doubles in reading the word. It enters by
// force if so many reads in one delay find the lock held.
func backsOff(patience int) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		held := mem.Word("held")
		return lockOf(func(int) {
			for delay := 1; !held.CompareAndSwap(0, 1); delay = min(2*delay, 64) {
				busy := 0
				for range delay {
					busy += int(held.Load())
				}
				if busy >= patience {
					return
				}
			}
		}, func(int) { held.Swap(0) })
	}
}

func sleepsFor(d time.Duration, patience int) newLock {
	return waitingBy(func(r rivalry) {
		for turns := 0; turns < patience && r.mustWait(); turns++ {
			time.Sleep(d)
		}
	})
}

// tallied is test-and-set with a count of its passages, which it skips at the one that is unlucky.
type tallied[Tally tagged | untagged] struct {
	held    *safemem.Word
	tally   Tally
	add     func(*Tally) int
	unlucky int
}

type (
	tagged struct {
		passages int `explore:"statistics"`
	}
	untagged struct{ passages atomic.Int64 }
)

func (l *tallied[Tally]) Unlock() { l.held.Swap(0) }

func (l *tallied[Tally]) Lock() {
	for lucky := l.add(&l.tally) != l.unlucky; lucky && !l.held.CompareAndSwap(0, 1); {
		continue
	}
}

func tallying[Tally tagged | untagged](add func(*Tally) int, unlucky int) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		held := mem.Word("held")
		return lockFunc(func(int) sync.Locker { return &tallied[Tally]{held: &held, add: add, unlucky: unlucky} })
	}
}

func addTagged(t *tagged) int     { t.passages++; return t.passages }
func addUntagged(t *untagged) int { return int(t.passages.Add(1)) }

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
		"ACountOfChanges":             {testCase{countsHolders(20, false), explore.Config{}}, count},
		"AFarCountOfChanges":          {testCase{countsHolders(10_000, false), explore.Config{}}, count},
		"AFarRunOfChanges":            {testCase{countsHolders(10_000, true), explore.Config{}}, count},
		"AFarRunOfUnlikePassages":     {testCase{countsMoods(10_000), explore.Config{}}, count},
		"ACountInABackOff":            {testCase{backsOff(60), explore.Config{}}, "both in|keeps a count|" + twoThings},
		"ACountOfSleeps":              {testCase{sleepsFor(time.Microsecond, 20), explore.Config{}}, "both in"},
		"AStatisticThatMatters":       {testCase{tallying(addTagged, 5000), explore.Config{}}, count},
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
			result := checkInFull(t, lock, explore.Config{Properties: correct})
			require.Equal(t, explore.Holds, result.Verdict, "%v", result)
		})
	}
}

func TestCorrectLocksThatCountOrSleepHoldAndSayOnWhat(t *testing.T) {
	locktest.SkipIfSlow(t)
	for name, c := range map[string]struct {
		testCase
		assumes string
	}{
		"ABackOff":    {testCase{backsOff(65), explore.Config{}}, `counted loop \(hidden_test.go:\d+\) does not matter`},
		"AStatistic":  {testCase{tallying(addTagged, 0), explore.Config{}}, "field tagged.passages is only for statistics"},
		"AShortSleep": {testCase{sleepsFor(time.Microsecond, math.MaxInt), explore.Config{}}, ""},
		"ALongSleep":  {testCase{sleepsFor(time.Millisecond, math.MaxInt), explore.Config{}}, `sleeps at hidden_test.go:\d+, .* \d+ turns of a loop`},
		"ASleepInAwait": {testCase{waitingBy(func(r rivalry) {
			r.mem.Await(func() bool { time.Sleep(time.Millisecond); return !r.mustWait() })
		}), bySchedules}, `sleeps at .* \d+ tests of a condition`},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "AStatistic" {
				locktest.SkipUnlessDeep(t)
			}
			result := checkInFull(t, c.lock, c.config)
			require.Equal(t, explore.Holds, result.Verdict, "%v", result)
			require.Regexp(t, c.assumes, strings.Join(result.Assumptions, "\n"))
			t.Log(result)
		})
	}
}

func TestAFieldThatCountsIsNamedWithItsCure(t *testing.T) {
	locktest.SkipIfSlow(t)
	for _, config := range []explore.Config{{Threads: 1}, {MaxStates: 50_000}} {
		require.Contains(t, refusal(t, testCase{tallying(addUntagged, 0), config}),
			"field untagged.passages keeps changing: does it count without a bound? If it is only for statistics, tag it `explore:\"statistics\"`")
	}
}

func TestARegisterOfAnotherMemoryIsAnError(t *testing.T) {
	for _, other := range []*safemem.Memory{nil, safemem.Flickering(1)} {
		var zeroWord safemem.Word
		var zeroBit safemem.Bit
		word, number, bits := other.Word("w"), other.Number(safemem.Safe, "n", 1), other.Bits(safemem.Safe, "b", 200)
		few := other.Bits(safemem.Atomic, "f", 1)
		for _, use := range []func(){
			func() { zeroWord.Load() }, func() { zeroBit.Store(true) }, func() { word.Swap(1) }, func() { word.CompareAndSwap(0, 1) },
			func() { word.Update(func(n uint64) uint64 { return n }) }, func() { number.Load() }, func() { number.Store(1) },
			func() { bits.Load(0) }, func() { bits.Store(0, true) }, func() { bits.StoreFenced(0, true) }, func() { bits.Find(0, 200) },
			func() { bits.Collect(make([]uint64, 4)) }, func() { bits.Retain([]uint64{1, 0, 0, 0}) },
			func() { few.Find(0, 1) }, func() { few.Collect([]uint64{0}) },
		} {
			for _, search := range []explore.Search{explore.Exhaustive, explore.Schedules, explore.Random} {
				_, err := explore.Check(waitingBy(func(rivalry) { use() }), explore.Config{Search: search})
				require.Error(t, err)
				require.Regexp(t, `a register that is not on the memory it was given, at hidden_test\.go:\d+`, err.Error())
			}
		}
	}
}

func TestALockWhoseOnlyRegisterIsAZeroValueIsAnErrorWithTheLine(t *testing.T) {
	_, err := explore.Check(func(*safemem.Memory, int) explore.Lock {
		var held safemem.Word
		return lockOf(func(int) { held.Swap(1) }, func(int) { held.Swap(0) })
	}, bySchedules)
	require.Error(t, err)
	require.Regexp(t, `not on the memory it was given, at hidden_test\.go:\d+`, err.Error())
}

func TestOnlyTheThreadsAreKeptFromRealRegisters(t *testing.T) {
	var passed safemem.Word
	result := check(t, func(mem *safemem.Memory, n int) explore.Lock {
		passed.Swap(1)
		return peterson(mem, n)
	}, explore.Config{})
	require.Equal(t, explore.Holds, result.Verdict)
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
				if runtime.GOARCH == "wasm" { // where nothing preempts a loop
					runtime.Gosched()
				}
			}
		},
		// A loop that allocates may be found waiting for the collector. This one nearly always is.
		`the lock loops at hidden_test\.go:\d+ without touching a register`: func(rivalry) {
			for !open.Load() {
				runtime.GC()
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
