package lha_test

import (
	"context"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/family"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

func TestCond(t *testing.T) {
	locktest.Everywhere(t, "FollowsAModelOfTheOrder", condFollowsAModel)
	survives(t, family.Cond)
}

// sleeper is a call of WaitContext, which reports once it holds the lock again.
type sleeper struct {
	cancel context.CancelFunc
	result chan error
}

func startWait(c *lha.Cond, group *locktest.Group, woken func(*sleeper)) *sleeper {
	ctx, cancel := context.WithCancel(context.Background())
	s, locked := &sleeper{cancel, make(chan error, 1)}, make(chan struct{})
	group.Go(func() {
		c.L.Lock()
		defer c.L.Unlock()
		close(locked)
		err := c.WaitContext(ctx)
		if err == nil {
			woken(s)
		}
		s.result <- err
	})
	<-locked
	return s
}

// Each step ends with a call of Lock, which must come after every signalled waiter.
func condFollowsAModel(t *testing.T, mem *safemem.Memory) {
	c, random := lha.NewCond(lha.NewMutexOn(mem)), rand.New(rand.NewPCG(locktest.Seed(t), 0))
	var group locktest.Group
	var waiting, want, woken []*sleeper
	signal := func(signal func(), count int) {
		count = min(count, len(waiting))
		want, waiting = waiting[:count], waiting[count:]
		if random.IntN(2) == 0 {
			c.L.Lock()
			defer c.L.Unlock()
		}
		signal()
	}
	for step := locktest.Scale(1000); step >= 0; step-- {
		switch choice := random.IntN(20); {
		case choice == 0 || step == 0:
			signal(c.Broadcast, len(waiting))
		case choice < 5:
			signal(c.Signal, 1)
		case choice < 8 && len(waiting) > 0:
			i := random.IntN(len(waiting))
			waiting[i].cancel()
			require.ErrorIs(t, <-waiting[i].result, context.Canceled)
			waiting = slices.Delete(waiting, i, i+1)
		default:
			waiting = append(waiting, startWait(c, &group, func(s *sleeper) { woken = append(woken, s) }))
		}
		c.L.Lock()
		require.True(t, slices.Equal(want, woken), "woken %v, and not %v", woken, want)
		want, woken = nil, nil
		c.L.Unlock()
	}
	group.Wait(t)
}

// needsLock is a context whose methods take a lock.
type needsLock struct {
	context.Context
	lock sync.Locker
}

func (c needsLock) Done() <-chan struct{} {
	c.lock.Lock()
	defer c.lock.Unlock()
	return c.Context.Done()
}

func (c needsLock) Err() error {
	c.lock.Lock()
	defer c.lock.Unlock()
	return c.Context.Err()
}

func TestAWaitThatGivesUpHoldsTheLockAgain(t *testing.T) {
	c := lha.Cond{L: new(lha.Mutex)}
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	var group locktest.Group
	group.Go(func() {
		c.L.Lock()
		assert.ErrorIs(t, c.WaitContext(needsLock{ended, c.L}), context.Canceled)
	})
	group.Wait(t)
	require.False(t, c.L.TryLock())
	c.L.Unlock()
}

type contextKey struct{}

// hooked is a context that calls a function in its Done method.
type hooked struct {
	context.Context
	hook func()
}

func (c hooked) Done() <-chan struct{} {
	c.hook()
	return c.Context.Done()
}

func TestASignalMayComeWhileDoneWaitsForTheLock(t *testing.T) {
	for name, wait := range map[string]func(*lha.Cond, context.Context, *bool) error{
		"WaitContext": func(c *lha.Cond, ctx context.Context, _ *bool) error { return c.WaitContext(ctx) },
		"WaitUntil": func(c *lha.Cond, ctx context.Context, open *bool) error {
			return c.WaitUntil(ctx, func() bool { return *open })
		},
	} {
		c, open := lha.NewCond(new(lha.Mutex)), false
		ctx := hooked{context.Background(), func() {
			c.Signal()
			c.L.Lock()
			open = true
			c.L.Unlock()
		}}
		var group locktest.Group
		group.Go(func() {
			c.L.Lock()
			defer c.L.Unlock()
			assert.NoError(t, wait(c, context.WithValue(ctx, contextKey{}, 0), &open), name)
		})
		group.Wait(t)
		require.True(t, c.L.TryLock())
	}
}

func TestAFaultyContextFailsOnlyItsOwnWait(t *testing.T) {
	c := lha.NewCond(new(lha.Mutex))
	for _, wait := range []func(context.Context) error{
		c.WaitContext,
		func(ctx context.Context) error { return c.WaitUntil(ctx, func() bool { return false }) },
	} {
		locked := func(ctx context.Context) {
			c.L.Lock()
			defer c.L.Unlock() // which panics unless the wait has taken L again
			assert.Error(t, wait(ctx))
		}
		locktest.EachFault(t, locked, func() {
			c.Broadcast()
			require.True(t, c.L.TryLock(), "the lock has gone to a dead waiter")
			c.L.Unlock()
		})
		locked(locktest.NewSendingContext())
	}
}

func TestASignalGoesOnFromAWaitWhoseContextPanics(t *testing.T) {
	c := lha.NewCond(new(lha.Mutex))
	var group locktest.Group
	var second *sleeper
	c.L.Lock()
	require.PanicsWithValue(t, "faulty", func() {
		_ = c.WaitContext(hooked{context.Background(), func() {
			second = startWait(c, &group, func(*sleeper) {})
			c.L.Do(c.Signal)
			panic("faulty")
		}})
	})
	c.L.Unlock()
	group.Wait(t)
	require.NoError(t, <-second.result)
}

// Two goroutines take turns, so that each of the measured calls has to wait.
func TestAWaitAllocatesNothing(t *testing.T) {
	locktest.SkipIfRecorded(t)
	if race.Enabled {
		t.Skip("waiters are not pooled")
	}
	c := lha.NewCond(new(lha.Mutex))
	asked, stop := false, false
	var group locktest.Group
	group.Go(func() {
		c.L.Lock()
		defer c.L.Unlock()
		for !stop {
			asked = false
			c.Signal()
			c.Wait()
		}
	})
	answered := func() bool { return !asked }
	c.L.Lock()
	assert.Zero(t, testing.AllocsPerRun(1000, func() {
		asked = true
		c.Signal()
		assert.NoError(t, c.WaitUntil(context.Background(), answered))
	}))
	stop = true
	c.Signal()
	c.L.Unlock()
	group.Wait(t)
}

func TestMisuseOfACondPanicsAndLeavesItUsable(t *testing.T) {
	c := lha.NewCond(new(lha.Mutex))
	var none context.Context
	require.PanicsWithValue(t, "lha: WaitContext with nil context", func() { _ = c.WaitContext(none) })
	require.PanicsWithValue(t, "lha: Wait on a Cond whose L is nil", lha.NewCond(nil).Wait)
	require.PanicsWithValue(t, "lha: Wait on a Cond whose L is not locked", c.Wait)
	always := func() bool { return true }
	require.PanicsWithValue(t, "lha: WaitUntil with nil context", func() { _ = c.WaitUntil(none, always) })
	require.PanicsWithValue(t, "lha: WaitUntil with nil function", func() { _ = c.WaitUntil(context.Background(), nil) })
	require.PanicsWithValue(t, "lha: Wait on a Cond whose L is not locked", func() { _ = c.WaitUntil(context.Background(), always) })
	copied := new(lha.Cond)
	reflect.ValueOf(copied).Elem().Set(reflect.ValueOf(c).Elem())
	require.PanicsWithValue(t, "lha: use of a Cond that was copied", copied.Signal)

	var group locktest.Group
	s := startWait(c, &group, func(*sleeper) {})
	c.L.Lock()
	c.Signal()
	c.L.Unlock()
	require.NoError(t, <-s.result)
	group.Wait(t)
}

// condScene has one letter for each thread:
//
//	W  Wait
//	C  WaitContext, and pass on a signal that it takes
//	S  cancel that context, and Signal
//	B  Broadcast without the lock, and then Lock: all must have gone before
//
// The explorer need not start a thread, so the others wait only if S or B has begun. That
// takes the lock twice, and signals those that have come in between.
type condScene struct {
	roles string
	cond  *lha.Cond
	ctx   *mutexmodel.Context

	// The lock guards these.
	open                bool
	begun, woken, ended int
}

type condThread struct {
	*condScene
	role   byte
	number int
}

func (s *condScene) Locker(p int) sync.Locker { return &condThread{condScene: s, role: s.roles[p]} }

func (c *condThread) signals() bool { return c.role == 'S' || c.role == 'B' }

func (c *condThread) Lock() {
	c.cond.L.Lock()
	if c.signals() {
		c.open = true
	} else if c.open {
		c.wait()
	}
}

func (c *condThread) wait() {
	c.begun++
	c.number = c.begun
	if c.role == 'W' {
		c.cond.Wait()
	} else if c.cond.WaitContext(c.ctx) != nil {
		return
	} else {
		c.cond.Signal()
	}
	if c.number < c.woken {
		panic("a wait ended after one that began later")
	}
	c.woken = c.number
	c.ended++
}

func (c *condThread) Unlock() {
	c.cond.L.Unlock()
	if !c.signals() {
		return
	}
	c.cond.L.Lock()
	c.open = false
	if c.role == 'S' {
		c.ctx.Cancel()
		c.cond.Signal()
		c.cond.L.Unlock()
		return
	}
	c.cond.L.Unlock()
	c.cond.Broadcast()
	c.cond.L.Lock()
	if c.ended != c.begun {
		panic("a Lock passed a waiter that had been signalled")
	}
	c.cond.L.Unlock()
}

func TestCondUnderTheExplorer(t *testing.T) {
	for _, roles := range []string{"CWS", "WWB"} {
		t.Run(roles, func(t *testing.T) {
			locktest.ExploreBounded(t, func(preemptions int) (explore.Result, error) {
				return explore.Check(func(mem *safemem.Memory, _ int) *condScene {
					cond := lha.NewCond(lha.NewMutexOn(mem))
					return &condScene{roles: roles, cond: cond, ctx: mutexmodel.NewContext(mem)}
				}, explore.Config{Search: explore.Schedules, Threads: len(roles), Preemptions: preemptions})
			})
		})
	}
}
