package lha_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
)

func TestEachKeyIsAnRWMutexOfItsOwn(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent(), locktest.TheRuntimesOwn)
	var m lha.Keyed[int]
	m.Lock(-1) // and nobody waits for it
	t.Run("AtOnce", func(t *testing.T) {
		for key := range 4 {
			t.Run(fmt.Sprint(key), func(t *testing.T) {
				t.Parallel()
				locktest.CheckAgainstModel(t, fair.OneKey(&m, key))
				locktest.SurvivesARandomMix(t, fair.OneKey(&m, key), fair.FCFS)
			})
		}
	})
	locktest.RunInBubbles(t, func() fair.Mutex { return fair.OneKey(&m, 0) })
	locktest.RunTicketsInBubbles(t, func() fair.Reserver { return fair.OneKey(&m, 0) })
	locktest.CheckContextMayUseTheLock(t, fair.OneKey(&m, 0), fair.ReadersOf(fair.OneKey(&m, 0)))
	locktest.CheckMutexProfile(t, fair.OneKey(&m, 0), fair.OneKey(&m, 0))
	m.Unlock(-1)
}

func TestAKeyThatIsNotInUseTakesNoMemory(t *testing.T) {
	locktest.SkipIfRecorded(t)
	var m lha.Keyed[int]
	m.Lock(-1) // the map must shrink even if it never empties
	keys := locktest.Scale(1_000_000)
	locktest.LeavesNothing(t, func() {
		for key := range keys {
			m.Lock(key)
		}
		for key := range keys {
			if key%10 == 0 {
				require.Error(t, m.LockContext(locktest.EndsOnceWaiting(), key))
			}
			m.Unlock(key)
		}
	})
	require.False(t, m.TryLock(-1))
	runtime.KeepAlive(&m)
}

func TestAnUncontendedKeyAllocatesNothing(t *testing.T) {
	locktest.SkipIfRecorded(t)
	var m lha.Keyed[string]
	keys := []string{"a", "b", "c"}
	require.Zero(t, testing.AllocsPerRun(1000, func() {
		for _, key := range keys {
			m.Lock(key)
		}
		for _, key := range keys {
			m.Unlock(key)
		}
	}))
}

func TestABadKeyPanicsAndLeavesTheOthersUsable(t *testing.T) {
	type pair struct{ a, b any }
	var m lha.Keyed[any]
	m.Lock("held")
	const nan, unhashable = "lha: key is not equal to itself", "lha: unhashable key: runtime error: comparing uncomparable type []int"
	for _, c := range []struct {
		key   any
		cause string
	}{{math.NaN(), nan}, {pair{1, math.NaN()}, nan}, {[]int{1}, unhashable}, {pair{1, []int{1}}, unhashable}} {
		for _, use := range []func(){
			func() { m.Lock(c.key) }, func() { m.Unlock(c.key) }, func() { m.TryLock(c.key) }, func() { m.Waiters(c.key) },
			func() { _ = m.LockContext(context.Background(), c.key) }, func() { _ = m.RLockContext(context.Background(), c.key) },
			func() { m.RLock(c.key) }, func() { m.RUnlock(c.key) }, func() { m.TryRLock(c.key) },
			func() { m.Reserve("free", "held", c.key) }, func() { m.ReserveRW([]any{"held", c.key}, []any{"free"}) },
		} {
			require.Contains(t, locktest.PanicOf(use), c.cause)
		}
	}
	require.PanicsWithValue(t, "lha: unlock of unlocked key free", func() { m.Unlock("free") })
	require.Zero(t, m.Waiters("held"))
	require.False(t, m.TryLock("held"))
	require.True(t, m.TryLock("free"))
	m.Unlock("free")
	m.Unlock("held")
}

func TestTheWrongUnlockOfAKeyPanicsAndLeavesItHeld(t *testing.T) {
	var m lha.Keyed[string]
	require.PanicsWithValue(t, "lha: RUnlock of key a, which is not locked for reading", func() { m.RUnlock("a") })
	for waiters := range 2 {
		m.Lock("a")
		m.RLock("b")
		tickets := make([]*lha.Ticket, waiters)
		for i := range tickets {
			tickets[i] = m.Reserve("a", "b")
		}
		require.PanicsWithValue(t, "lha: RUnlock of key a, which is not locked for reading", func() { m.RUnlock("a") })
		require.PanicsWithValue(t, "lha: Unlock of key b, which is locked for reading", func() { m.Unlock("b") })
		require.False(t, m.TryRLock("a") || m.TryLock("b"))
		m.Unlock("a")
		m.RUnlock("b")
		for _, ticket := range tickets {
			require.NoError(t, ticket.Wait(context.Background()))
			ticket.Release()
		}
	}
}

func TestEqualKeysAreOneKey(t *testing.T) {
	type padded struct {
		name string
		_    int
		at   [2]*int
	}
	var m lha.Keyed[any]
	p, c := new(int), make(chan int)
	keys := func(zero float64) []any {
		return []any{nil, true, false, 1, uint8(1), zero, complex(zero, zero), strings.Repeat("a", 2), p, c, padded{name: "a", at: [2]*int{p}}}
	}
	ticket := m.Reserve(keys(0)...)
	defer ticket.Release()
	require.NoError(t, ticket.Wait(context.Background()))
	for _, key := range keys(math.Copysign(0, -1)) {
		require.False(t, m.TryLock(key), "%v", key)
	}
}
