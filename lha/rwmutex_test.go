package lha_test

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

func TestRWMutex(t *testing.T) {
	on := func(name string, test func(*testing.T, *lha.RWMutex)) {
		locktest.Everywhere(t, name, func(t *testing.T, mem *safemem.Memory) {
			m := lha.NewRWMutexOn(mem)
			test(t, m)
			require.True(t, m.TryLock(), "TryLock of an idle RWMutex")
		})
	}
	on("FollowsAModelOfTheOrder", func(t *testing.T, m *lha.RWMutex) { locktest.CheckAgainstModel(t, fair.WithReadTickets(m)) })
	on("SurvivesARandomMix", func(t *testing.T, m *lha.RWMutex) { locktest.SurvivesARandomMix(t, fair.WithReadTickets(m), fair.FCFS) })
	on("ReadersEnterOnceTheWriterAheadGivesUp", readersEnterOnceTheWriterGivesUp)
	on("RunsNoContextCodeWhileItHoldsTheLock", func(t *testing.T, m *lha.RWMutex) {
		locktest.CheckContextMayUseTheLock(t, fair.Readers{RWMutex: m}, m)
		locktest.CheckContextMayUseTheLock(t, m, fair.Readers{RWMutex: m})
	})
	on("MisusePanicsAndLeavesItUsable", rwMisusePanics)
	locktest.RunInBubbles(t, func() fair.Mutex { return new(lha.RWMutex) })
	locktest.RunInBubbles(t, func() fair.Mutex { return readersGiveUp{new(lha.RWMutex)} }, "ADeadlineFiresOnTheBubblesClock")
	locktest.RunTicketsInBubbles(t, func() fair.Reserver { return fair.WithReadTickets(new(lha.RWMutex)) })
}

type readersGiveUp struct{ *lha.RWMutex }

func (m readersGiveUp) LockContext(ctx context.Context) error { return m.RLockContext(ctx) }

func untilWaiters(t *testing.T, m interface{ Waiters() int }, n int) {
	t.Helper()
	locktest.Until(t, fmt.Sprint("Waiters is ", n), func() bool { return m.Waiters() == n })
}

func readersEnterOnceTheWriterGivesUp(t *testing.T, m *lha.RWMutex) {
	const readers = 200 // several cohorts
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var group locktest.Group
	m.RLock()
	group.Go(func() { assert.ErrorIs(t, m.LockContext(ctx), context.Canceled) })
	untilWaiters(t, m, 1)
	require.False(t, m.TryRLock(), "TryRLock passed a writer")
	for range readers {
		group.Go(m.RLocker().Lock)
	}
	untilWaiters(t, m, 1+readers)
	cancel()
	group.Wait(t)
	for range 1 + readers {
		require.False(t, m.TryLock())
		m.RLocker().Unlock()
	}
}

func rwMisusePanics(t *testing.T, m *lha.RWMutex) {
	const noWriter, noReader = "lha: unlock of unlocked mutex", "lha: RUnlock of RWMutex that is not locked for reading"
	const noDowngrade = "lha: Downgrade of RWMutex that is not locked for writing"
	const readersOnly = "lha: Unlock of RWMutex that is locked for reading"
	require.PanicsWithValue(t, noWriter, m.Unlock)
	require.PanicsWithValue(t, noReader, m.RUnlock)
	require.PanicsWithValue(t, noDowngrade, m.Downgrade)
	var none context.Context
	require.PanicsWithValue(t, "lha: RLockContext with nil context", func() { _ = m.RLockContext(none) })
	for waiters := range 3 {
		for _, c := range []struct {
			holder sync.Locker
			misuse func()
			cause  string
		}{{m, m.RUnlock, noReader}, {m.RLocker(), m.Unlock, readersOnly}, {m.RLocker(), m.Downgrade, noDowngrade}} {
			var group locktest.Group
			c.holder.Lock()
			for range waiters {
				group.Go(func() {
					m.Lock()
					defer m.Unlock()
				})
			}
			untilWaiters(t, m, waiters)
			require.PanicsWithValue(t, c.cause, c.misuse)
			require.Equal(t, waiters, m.Waiters())
			c.holder.Unlock()
			group.Wait(t)
		}
	}
}

func TestRWMutexUnderTheExplorer(t *testing.T) {
	for _, script := range []mutexmodel.Script{
		{"lt", "L", "LT"}, // one reader, so its order is checked too
		{"h", "C", "l"},   // the readers must meet, even if the writer came between
		{"l", "c", "H"},
		{"g", "L", "L"}, // no writer gets in between
		{"d", "l", "l"}, // the readers join one that has downgraded
	} {
		t.Run(fmt.Sprint(script), func(t *testing.T) {
			locktest.Explore(t, script, func(mem *safemem.Memory) fair.Mutex { return lha.NewRWMutexOn(mem) }, fair.FCFS)
		})
	}
}

func TestTheMutexProfileNamesTheHolderOfAnRWMutex(t *testing.T) {
	m := new(lha.RWMutex)
	locktest.CheckMutexProfile(t, m, m)
	locktest.CheckMutexProfile(t, m.RLocker(), m)
	locktest.CheckMutexProfile(t, m, fair.Readers{RWMutex: m})
}
