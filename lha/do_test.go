package lha_test

import (
	"bytes"
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

func fullOn(mem *safemem.Memory) fair.Full { return fair.WithAll(lha.NewMutexOn(mem)) }

// onBoth runs test on a Mutex, and on one key of a Keyed.
func onBoth(t *testing.T, name string, test func(*testing.T, fair.Full)) {
	t.Helper()
	locktest.Everywhere(t, name, func(t *testing.T, mem *safemem.Memory) {
		locks := []fair.Full{fullOn(mem)}
		if mem == nil {
			locks = append(locks, fair.OneKey(new(lha.Keyed[int]), 7).(fair.Full))
		}
		for _, m := range locks {
			test(t, m)
			require.Zero(t, m.Waiters())
			require.True(t, m.TryLock(), "the lock is not idle")
			m.Unlock()
		}
	})
}

func TestDo(t *testing.T) {
	onBoth(t, "FollowsAModelOfTheOrder", func(t *testing.T, m fair.Full) { locktest.CheckAgainstModel(t, m) })
	onBoth(t, "SurvivesARandomMix", func(t *testing.T, m fair.Full) { locktest.SurvivesARandomMix(t, m, fair.FCFS) })
	onBoth(t, "AFaultyContextFailsOnlyItsOwnCall", func(t *testing.T, m fair.Full) { locktest.CheckFaultyContexts(t, m) })
	onBoth(t, "NoCallerRunsAnothersFunction", noCallerRunsAnothersFunction)
	onBoth(t, "PanicAndGoexitReachOnlyTheirCaller", panicAndGoexitReachOnlyTheirCaller)
	onBoth(t, "CancelBeforeUnlockNeverRuns", cancelBeforeUnlockNeverRuns)
	onBoth(t, "MisusePanicsAndLeavesNoPlace", misuseOfDoPanics)
}

// behind starts the calls in order behind a holder, and then lets them through.
func behind(t *testing.T, m fair.Mutex, calls ...func()) {
	t.Helper()
	var group locktest.Group
	m.Lock()
	for i, call := range calls {
		group.Go(call)
		locktest.Until(t, "the call has its place", func() bool { return m.Waiters() == i+1 })
	}
	m.Unlock()
	group.Wait(t)
}

func goroutineName() string {
	buffer := make([]byte, 64)
	return string(bytes.Fields(buffer[:runtime.Stack(buffer, false)])[1])
}

func noCallerRunsAnothersFunction(t *testing.T, m fair.Full) {
	const n = 12
	callers, runners := make([]string, n), make([]string, n)
	var calls []func()
	for i := range n {
		calls = append(calls, func() {
			callers[i] = goroutineName()
			m.Do(func() { runners[i] = goroutineName() })
		})
	}
	behind(t, m, calls...)
	delegated := 0
	for i, runner := range runners {
		if runner != callers[i] {
			delegated++
			require.NotContains(t, append(callers, goroutineName()), runner)
		}
	}
	if holds.Recorded {
		require.Zero(t, delegated)
	} else {
		require.GreaterOrEqual(t, delegated, n-1, "only a waiter that spins runs its own")
	}
}

func panicAndGoexitReachOnlyTheirCaller(t *testing.T, m fair.Full) {
	value := errors.New("from f")
	var returns, exits atomic.Int32
	plain := func() { m.Do(func() { returns.Add(1) }) }
	panics := func() { assert.PanicsWithValue(t, value, func() { m.Do(func() { panic(value) }) }) }
	exit := func() {
		defer func() {
			assert.Nil(t, recover())
			exits.Add(1)
		}()
		m.Do(runtime.Goexit)
		t.Error("Do returned after Goexit")
	}
	locks := func() {
		m.Lock()
		returns.Add(1)
		m.Unlock()
	}
	behind(t, m, panics, plain, exit, exit, plain, panics, panics, locks, exit, locks, plain, exit)
	require.EqualValues(t, 5, returns.Load())
	require.EqualValues(t, 4, exits.Load())
	panics() // on a free lock
}

func TestAPanicWithNilIsNotTakenForAReturn(t *testing.T) {
	t.Setenv("GODEBUG", "panicnil=1")
	var m lha.Mutex
	call := func() {
		defer func() { assert.Nil(t, recover()) }()
		m.Do(func() { panic(nil) })
		t.Error("Do returned")
	}
	behind(t, &m, call, call, call)
}

func cancelBeforeUnlockNeverRuns(t *testing.T, m fair.Full) {
	never := func() { t.Error("the function ran") }
	for range locktest.Scale(100) {
		ctx, cancel := context.WithCancel(context.Background())
		call := func() { assert.ErrorIs(t, m.DoContext(ctx, never), context.Canceled) }
		behind(t, m, func() { m.Do(cancel) }, call, call)
		call() // on a free lock
	}
}

func misuseOfDoPanics(t *testing.T, m fair.Full) {
	var none context.Context
	m.Lock()
	require.PanicsWithValue(t, "lha: Do with nil function", func() { m.Do(nil) })
	require.PanicsWithValue(t, "lha: DoContext with nil context", func() { _ = m.DoContext(none, func() {}) })
	require.PanicsWithValue(t, "lha: TryReserve with a negative limit", func() { m.TryTicket(-1) })
	m.Unlock()
	unlocks := func() {
		defer func() { assert.Contains(t, recover(), "lha: unlock of unlocked") }()
		m.Do(m.Unlock)
	}
	unlocks()
	if _, keyed := m.(fair.RWMutex); !keyed {
		behind(t, m, func() { m.Do(func() {}) }, unlocks)
	}
}

func TestDoAllocatesNothing(t *testing.T) {
	locktest.SkipIfRecorded(t)
	if race.Enabled {
		t.Skip("waiters are not pooled")
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	for _, m := range []fair.Full{fullOn(nil), fair.OneKey(new(lha.Keyed[int]), 7).(fair.Full)} {
		f := runtime.Gosched // so that the others queue
		var stop atomic.Bool
		var group locktest.Group
		for range 8 {
			group.Go(func() {
				for !stop.Load() {
					m.Do(f)
				}
			})
		}
		assert.Zero(t, testing.AllocsPerRun(1000, func() {
			m.Do(f)
			_ = m.DoContext(ctx, f)
		}))
		stop.Store(true)
		group.Wait(t)
	}
}

func TestTryReserveUnderTheExplorer(t *testing.T) {
	locktest.Explore(t, mutexmodel.Script{"N", "N", "N"}, func(mem *safemem.Memory) fair.Mutex { return fullOn(mem) }, fair.FCFS)
}

func TestTryReserveTakesEveryKeyOrNone(t *testing.T) {
	var m lha.Keyed[string]
	holder := m.Reserve("busy", "full")
	waiter := m.Reserve("full")
	require.Nil(t, m.TryReserve(1, "free", "busy", "free", "full", "later"))
	require.Zero(t, m.Waiters("busy"))
	require.Equal(t, 1, m.Waiters("full"))

	free := m.TryReserve(0, "free", "later")
	require.True(t, isReady(free))
	free.Release()
	admitted := m.TryReserve(2, "free", "busy", "full")
	holder.Release()
	require.False(t, isReady(admitted))
	waiter.Release()
	require.True(t, isReady(admitted))
	admitted.Release()
}

func TestTryReserveAdmitsExactlyItsLimitFromARush(t *testing.T) {
	onBoth(t, "", func(t *testing.T, m fair.Full) {
		const limit = 8
		tickets := make(chan fair.Ticket, 64)
		var group locktest.Group
		m.Lock()
		for range cap(tickets) {
			group.Go(func() {
				if ticket := m.TryTicket(limit); ticket != nil {
					tickets <- ticket
				}
			})
		}
		group.Wait(t)
		require.Len(t, tickets, limit)
		m.Unlock()
		for range limit {
			(<-tickets).Release()
		}
	})
}
