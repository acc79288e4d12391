//go:build linux || darwin || windows

package lockfile

import (
	"context"
	"io/fs"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func TestHandlesAndTheirGoroutinesExcludeEachOther(t *testing.T) {
	path := newPath(t)
	handles := []*Mutex{opened(t, path), opened(t, path), opened(t, path)}
	locktest.CheckExclusion(t, func(id int) sync.Locker { return handles[id%3] }, 7, locktest.Scale(2000))
}

func TestCallsAreServedInOrderWhicheverGiveUp(t *testing.T) {
	random, path := rand.New(rand.NewPCG(locktest.Seed(t), 0)), newPath(t)
	handles := []*Mutex{opened(t, path), opened(t, path), opened(t, path)}
	for range locktest.Scale(100) {
		holder := handles[random.IntN(3)]
		holder.Lock()
		var group locktest.Group
		var want, got []int
		var quitters []func()
		for call := range 12 {
			m, quits := handles[random.IntN(3)], random.IntN(3) == 0
			ctx, cancel := context.WithCancel(context.Background())
			ended := make(chan struct{})
			group.Go(func() {
				defer close(ended)
				defer cancel()
				if err := m.LockContext(ctx); err != nil {
					assert.Equal(t, context.Canceled, err)
					return
				}
				got = append(got, call)
				m.Unlock()
			})
			if quits {
				quitters = append(quitters, func() { cancel(); <-ended })
			} else {
				want = append(want, call)
			}
			untilWaiters(t, holder, len(want)+len(quitters))
			for len(quitters) > 0 && (call == 11 || random.IntN(3) == 0) {
				quitters[0]()
				quitters = quitters[1:]
			}
		}
		holder.Unlock()
		group.Wait(t)
		require.Equal(t, want, got)
	}
}

func TestACallAfterOneThatGaveUpIsNotStarved(t *testing.T) {
	path := newPath(t)
	m := opened(t, path)
	var stop atomic.Bool
	var rivals, calls locktest.Group
	for range 3 {
		rival := opened(t, path)
		rivals.Go(func() {
			for !stop.Load() {
				rival.Lock()
				assert.False(t, rival.Abandoned())
				rival.Unlock()
			}
		})
	}
	calls.Go(func() {
		for range locktest.Scale(200) {
			m.Lock()
			ctx, cancel := context.WithCancel(context.Background())
			ended := make(chan error)
			go func() { ended <- m.LockContext(ctx) }()
			untilWaiters(t, m, 4)
			cancel()
			assert.Equal(t, context.Canceled, <-ended)
			m.Unlock()
		}
	})
	calls.Wait(t)
	stop.Store(true)
	rivals.Wait(t)
}

func TestMoreCallsThanSlotsAllGetTheLock(t *testing.T) {
	locktest.SkipIfSlow(t)
	path := newPath(t)
	holder, handles := opened(t, path), []*Mutex{opened(t, path), opened(t, path)}
	holder.Lock()
	var group locktest.Group
	const calls = maxHandles + 100
	served := 0
	for call := range calls {
		group.Go(func() {
			handles[call%2].Lock()
			served++
			handles[call%2].Unlock()
		})
	}
	locktest.Until(t, "all slots are lent", func() bool { return holder.Waiters() >= maxHandles })
	holder.Unlock()
	group.Wait(t)
	require.Equal(t, calls, served)
}

func TestCloseEndsWaitsAndAbandonsTheLock(t *testing.T) {
	path := newPath(t)
	holder, m := opened(t, path), opened(t, path)
	holder.Lock()
	var group locktest.Group
	for range 3 {
		group.Go(func() { assert.ErrorIs(t, m.LockContext(context.Background()), fs.ErrClosed) })
	}
	group.Go(func() { assert.Panics(t, m.Lock) })
	untilWaiters(t, holder, 4)
	require.NoError(t, m.Close())
	group.Wait(t)
	require.Zero(t, holder.Waiters())
	require.ErrorIs(t, m.Close(), fs.ErrClosed)
	require.False(t, m.TryLock())
	_, err := m.File()
	require.ErrorIs(t, err, fs.ErrClosed)

	group.Go(func() { assert.ErrorIs(t, holder.LockContext(context.Background()), fs.ErrClosed) })
	untilWaiters(t, holder, 1)
	require.NoError(t, holder.Close())
	group.Wait(t)
	holder.Unlock() // as a deferred one would

	next := opened(t, path)
	next.Lock()
	require.True(t, next.Abandoned(), "the holder closed its handle")
}

func TestHandlesAreLimitedButMayComeAndGo(t *testing.T) {
	locktest.SkipIfSlow(t)
	locktest.SkipUnlessDeep(t)
	path := newPath(t)
	var handles []*Mutex
	for range maxHandles {
		handles = append(handles, opened(t, path))
	}
	_, err := Open(path)
	require.ErrorContains(t, err, "too many handles: the limit is 1024")
	last := handles[maxHandles-1]
	last.Lock()
	require.False(t, handles[0].TryLock())
	last.Unlock()
	for _, m := range handles[:maxHandles-1] {
		require.NoError(t, m.Close())
	}
	for range 3 * maxHandles {
		m := must(Open(path))
		require.True(t, m.TryLock())
		m.Unlock()
		require.NoError(t, m.Close())
	}
}

func TestMisusePanicsAndLeavesTheLockAsItWas(t *testing.T) {
	path := newPath(t)
	holder, m := opened(t, path), opened(t, path)
	holder.Lock()
	require.PanicsWithValue(t, "lockfile: unlock of unlocked mutex", m.Unlock)
	require.False(t, m.TryLock())
	require.PanicsWithValue(t, "lockfile: Mutex was not made by Open", new(Mutex).Lock)
	holder.Unlock()

	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	require.Equal(t, context.Canceled, m.LockContext(ctx), "though the lock is free")
	require.True(t, m.TryLock())
}

func TestAFreeLockAllocatesNothing(t *testing.T) {
	locktest.SkipIfRecorded(t)
	locktest.SkipIfSlow(t)
	m := opened(t, newPath(t))
	require.Zero(t, testing.AllocsPerRun(100, func() {
		m.Lock()
		defer m.Unlock()
	}))
}

// timeOut has so many calls on m give up together, once all the slots that they can get are taken.
func timeOut(t *testing.T, m *Mutex, calls int) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	var group locktest.Group
	before := m.Waiters()
	for range calls {
		group.Go(func() { assert.Equal(t, context.Canceled, m.LockContext(ctx)) })
	}
	locktest.Until(t, "all wait", func() bool { return m.handle.front.Waiters() == calls-1 })
	untilWaiters(t, m, before+min(calls, 1+maxHandles))
	cancel()
	group.Wait(t)
}

func TestAnIdleHandleHoardsNoSlots(t *testing.T) {
	locktest.SkipIfSlow(t)
	path := newPath(t)
	holder, idle, m := opened(t, path), opened(t, path), opened(t, path)
	holder.Lock()
	timeOut(t, idle, 1100)
	var group locktest.Group
	for i := range 6 {
		group.Go(func() {
			m.Lock()
			defer m.Unlock()
		})
		untilWaiters(t, holder, i+1)
	}

	// These cannot recover while the six wait, but must not stay with their handle.
	timeOut(t, idle, 20)
	locktest.Until(t, "the idle handle has only its own slot", func() bool {
		idle.handle.guard.Lock()
		defer idle.handle.guard.Unlock()
		return len(idle.handle.failed) == 0
	})
	holder.Unlock()
	group.Wait(t)
}

// asksTheHandle is a context whose Err takes the handle's guard.
type asksTheHandle struct {
	context.Context
	m *Mutex
}

func (c asksTheHandle) Err() error {
	c.m.Waiters()
	return c.Context.Err()
}

func TestAContextMayUseTheHandle(t *testing.T) {
	path := newPath(t)
	holder, m := opened(t, path), opened(t, path)
	holder.Lock()
	var group locktest.Group
	group.Go(func() { assert.Equal(t, context.Canceled, m.LockContext(asksTheHandle{locktest.EndsOnceWaiting(), m})) })
	group.Wait(t)
}

// odd is a context with a Done channel of the test's own, and an Err that stays nil.
type odd struct {
	context.Context
	done func() <-chan struct{}
}

func (c odd) Done() <-chan struct{} { return c.done() }

func TestAnOddContextFailsOnlyItsOwnCall(t *testing.T) {
	path := newPath(t)
	holder, other := opened(t, path), opened(t, path)
	holder.Lock()
	for _, m := range []*Mutex{holder, other} { // behind a call of its own handle, and first on it
		for _, end := range []func(chan struct{}){
			func(done chan struct{}) { close(done) },
			func(done chan struct{}) { done <- struct{}{} },
		} {
			done := make(chan struct{}, 1)
			var group locktest.Group
			group.Go(func() {
				assert.Equal(t, context.Canceled, m.LockContext(odd{context.Background(), func() <-chan struct{} { return done }}))
			})
			untilWaiters(t, holder, 1)
			end(done)
			group.Wait(t)
		}
		require.PanicsWithValue(t, "Done", func() {
			_ = m.LockContext(odd{context.Background(), func() <-chan struct{} { panic("Done") }})
		})
		require.Zero(t, holder.Waiters())
	}
	holder.Unlock()
	require.True(t, other.TryLock())
}
