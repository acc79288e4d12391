package explore_test

import (
	"cmp"
	"context"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, locktest.TheRuntimesOwn)
}

const correct = explore.Exclusion | explore.NoDeadlock | explore.NoStarvation

func fourBits(mem *safemem.Memory, n int) explore.Lock { return lha.NewOn(mem, n) }

// check makes only short tests of the explorer's guesses.
func check(t *testing.T, lock newLock, config explore.Config) explore.Result {
	t.Helper()
	config.TestTurns = locktest.FewTurns
	return checkInFull(t, lock, config)
}

func checkInFull(t *testing.T, lock newLock, config explore.Config) explore.Result {
	t.Helper()
	result, err := explore.Check(lock, config)
	require.NoError(t, err)
	return result
}

type testCase struct {
	lock   newLock
	config explore.Config
}

func TestCorrectLocksHold(t *testing.T) {
	locktest.SkipIfSlow(t)
	for name, c := range map[string]testCase{
		"PetersonOnFlicker":       {peterson, explore.Config{Properties: correct, Memory: explore.Flickering}},
		"PetersonOnStoreBuffers":  {peterson, explore.Config{Properties: correct | explore.FCFS, Memory: explore.StoreBuffers}},
		"NestedLoops":             {filter, explore.Config{Properties: correct, Threads: 3}},
		"LocalsThatChangeInALoop": {queue, explore.Config{Properties: correct, Threads: 3}},
		"ReadModifyWrite":         {testAndSet, explore.Config{Threads: 4}},
		"SharedVariables":         {ticket, explore.Config{Properties: correct | explore.FCFS, Search: explore.Schedules, Threads: 3}},
		"TooFewPassagesToGoWrong": {forgetful, explore.Config{Passages: 2}},
		"LHAWithThreeThreads":     {fourBits, explore.Config{Properties: correct, Threads: 3, Memory: explore.Flickering}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := check(t, c.lock, c.config)
			require.Equal(t, explore.Holds, result.Verdict, "%v", result)
			require.Greater(t, result.States, 10)
		})
	}
}

func TestViolationsAreFoundAndReplay(t *testing.T) {
	locktest.SkipIfSlow(t)
	seed := locktest.Seed(t)
	for name, c := range map[string]struct {
		testCase
		want explore.Property
	}{
		"Deadlock":                {testCase{stubborn, explore.Config{}}, explore.NoDeadlock},
		"DeadlockBySchedules":     {testCase{stubborn, explore.Config{Search: explore.Schedules, Preemptions: 1}}, explore.NoDeadlock},
		"DeadlockAtRandom":        {testCase{stubborn, explore.Config{Search: explore.Random, Seed: seed}}, explore.NoDeadlock},
		"DeadlockIsStarvation":    {testCase{stubborn, explore.Config{Properties: explore.NoStarvation}}, explore.NoStarvation},
		"Livelock":                {testCase{courteous, explore.Config{Memory: explore.Flickering}}, explore.NoDeadlock},
		"Starvation":              {testCase{testAndSet, explore.Config{Properties: correct}}, explore.NoStarvation},
		"MissingFence":            {testCase{stubborn, explore.Config{Memory: explore.StoreBuffers}}, explore.Exclusion},
		"MissingFenceBySchedules": {testCase{stubborn, explore.Config{Memory: explore.StoreBuffers, Search: explore.Schedules, Properties: explore.Exclusion}}, explore.Exclusion},
		"Overtaking":              {testCase{filter, explore.Config{Threads: 3, Properties: explore.BoundedOvertaking, Bound: 3}}, explore.BoundedOvertaking},
		"Entries":                 {testCase{ticket, explore.Config{Search: explore.Schedules, Properties: explore.BoundedEntries}}, explore.BoundedEntries},
		"ManyThreadsAtRandom":     {testCase{impatient(5), explore.Config{Search: explore.Random, Seed: seed, Threads: 20}}, explore.Exclusion},
		"ACountedLoop":            {testCase{impatient(100), explore.Config{}}, explore.Exclusion},
		"ACountInAClosure":        {testCase{forgetful, explore.Config{}}, explore.Exclusion},
		"ACountUsedAfterItsLoop":  {testCase{spiteful, explore.Config{}}, explore.Exclusion},
		"ABadRecovery":            {testCase{badRecovery, explore.Config{Failures: true}}, explore.NoDeadlock},
	} {
		t.Run(name, func(t *testing.T) {
			result := check(t, c.lock, c.config)
			require.Equal(t, explore.Violated, result.Verdict, "%v", result)
			require.Equal(t, c.want, result.Violated, "%v", result)

			c.config.Reduction = explore.ReduceAlways
			require.Equal(t, c.want, check(t, c.lock, c.config).Violated, "reduced")

			again, err := explore.Replay(c.lock, c.config, result.Trace.Schedule())
			require.NoError(t, err)
			require.Equal(t, result.Reason, again.Reason)
			require.Equal(t, result.Trace.String(), again.Trace.String())
		})
	}
}

// badRecovery is Peterson's lock, with a Recover that leaves the garbage in place.
func badRecovery(mem *safemem.Memory, n int) explore.Lock { return lazyRecoverer{peterson(mem, n)} }

type lazyRecoverer struct{ explore.Lock }

func (lazyRecoverer) Recover(context.Context, int) error { return nil }

func TestARandomViolationIsShortened(t *testing.T) {
	result := check(t, impatient(2), explore.Config{Search: explore.Random, Seed: locktest.Seed(t), Threads: 12})
	require.Equal(t, explore.Violated, result.Verdict)
	require.Less(t, len(result.Trace.Schedule()), 60, "%v", result)
}

func TestSkippingAFenceShowsWhyItIsThere(t *testing.T) {
	config := explore.Config{Memory: explore.StoreBuffers}
	fences := check(t, peterson, config).Fences
	require.Len(t, fences, 1)
	require.Regexp(t, `^locks_test\.go:\d+$`, fences[0])
	config.SkipFence = fences[0]
	require.Equal(t, explore.Exclusion, check(t, peterson, config).Violated)
}

func TestASearchThatIsCutShortNeverHolds(t *testing.T) {
	locktest.SkipIfSlow(t)
	unfenced := func(mem *safemem.Memory, _ int) explore.Lock {
		r := mem.Bit(safemem.Atomic, "r")
		return lockOf(func(int) { r.Store(true) }, func(int) {})
	}
	for reason, c := range map[string]testCase{
		"limit of 100 states": {fourBits, explore.Config{MaxStates: 100}},
		"limit of 10 states":  {ticket, explore.Config{MaxStates: 10, Search: explore.Schedules}},
		"memory limit":        {fourBits, explore.Config{MaxBytes: 1000}},
		"time limit":          {fourBits, explore.Config{Timeout: time.Nanosecond, Threads: 4}},
		"up to 1 preemptions": {ticket, explore.Config{Search: explore.Schedules, Preemptions: 1}},
		"only 5 random runs":  {fourBits, explore.Config{Search: explore.Random, Runs: 5}},
		"a store buffer":      {unfenced, explore.Config{Memory: explore.StoreBuffers, Threads: 1}},
		"wait outside Await?": {peterson, explore.Config{Search: explore.Schedules}},
	} {
		result := check(t, c.lock, c.config)
		require.Equal(t, explore.Incomplete, result.Verdict, reason)
		require.Contains(t, result.Reason, reason)
	}
}

func TestALongSearchShowsProgress(t *testing.T) {
	locktest.SkipIfSlow(t)
	type enough struct{ states int }
	defer func() { require.Positive(t, recover().(enough).states) }()
	check(t, fourBits, explore.Config{Threads: 5, Reduction: explore.ReduceNever, Progress: func(states int) {
		if states > 0 {
			panic(enough{states})
		}
	}})
}

func TestCodeThatIsNotDeterministicIsAnError(t *testing.T) {
	random := rand.New(rand.NewPCG(locktest.Seed(t), 0))
	dice := func(mem *safemem.Memory, n int) explore.Lock {
		inner, noise := testAndSet(mem, n), mem.Bit(safemem.Atomic, "noise")
		return lockOf(func(p int) {
			noise.Store(random.IntN(2) == 0)
			inner.Locker(p).Lock()
		}, func(p int) { inner.Locker(p).Unlock() })
	}
	for _, search := range []explore.Search{explore.Exhaustive, explore.Schedules, explore.Random} {
		_, err := explore.Check(dice, explore.Config{Search: search, Passages: 2})
		require.ErrorIs(t, err, explore.ErrNotDeterministic, "search %d", search)
	}
}

func TestAPanicOrAMisusedRegisterIsAViolation(t *testing.T) {
	for reason, store := range map[string]int{
		"overlapping writes to single-writer register r":                1,
		"panicked: safemem: store of 2 in register r that holds 0 to 1": 2,
	} {
		result := check(t, func(mem *safemem.Memory, _ int) explore.Lock {
			r := mem.Number(safemem.Safe, "r", 1)
			return lockOf(func(int) { r.Store(store) }, func(int) {})
		}, explore.Config{Memory: explore.Flickering})
		require.Equal(t, explore.Violated, result.Verdict)
		require.Contains(t, result.Reason, reason)
	}
}

func TestWhatCannotBeCheckedIsAnError(t *testing.T) {
	always := func(l sync.Locker) explore.Lock { return lockFunc(func(int) sync.Locker { return l }) }
	var first explore.Lock
	for cause, c := range map[string]testCase{
		"Threads 9 is out of range":      {peterson, explore.Config{Threads: 9}},
		"one at a time":                  {peterson, explore.Config{Properties: explore.FCFS | explore.BoundedEntries}},
		"TestTurns -1 is out of range":   {peterson, explore.Config{TestTurns: -1}},
		"unknown Reduction":              {peterson, explore.Config{Reduction: 9}},
		"Bound needs":                    {peterson, explore.Config{Bound: 1}},
		"must not be negative":           {peterson, explore.Config{MaxStates: -1}},
		"Preemptions needs":              {peterson, explore.Config{Preemptions: 1}},
		"none of the lock's fences":      {peterson, explore.Config{Memory: explore.StoreBuffers, SkipFence: "x.go:1"}},
		"a lock with a Recover method":   {peterson, explore.Config{Failures: true}},
		"never calls EndDoorway":         {testAndSet, explore.Config{Properties: explore.FCFS}},
		"share something other than":     {ticket, explore.Config{}},
		"newLock is nil":                 {nil, explore.Config{}},
		"not on the memory it was given": {func(*safemem.Memory, int) explore.Lock { return lha.New(2) }, explore.Config{}},
		"has no registers":               {func(*safemem.Memory, int) explore.Lock { return lockOf(func(int) {}, func(int) {}) }, explore.Config{}},
		"the Schedules search":           {func(mem *safemem.Memory, _ int) explore.Lock { return always(lha.NewMutexOn(mem)) }, explore.Config{}},
		"must make a fresh one": {func(mem *safemem.Memory, n int) explore.Lock {
			if fresh := peterson(mem, n); first == nil {
				first = fresh
			}
			return first
		}, explore.Config{}},
	} {
		c.config.TestTurns = cmp.Or(c.config.TestTurns, locktest.FewTurns)
		_, err := explore.Check(c.lock, c.config)
		require.ErrorContains(t, err, cause)
	}
}

func TestRoundsAreCounted(t *testing.T) {
	// Alone, each step is a round: call, two stores and a load; then call and store.
	result := check(t, peterson, explore.Config{Search: explore.Random, Threads: 1, Passages: 3, Runs: 2})
	require.Equal(t, []int{4, 18}, []int{result.WaitRounds, result.RunRounds})
}
