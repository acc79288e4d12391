package lha_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/family"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

func TestWaitUntil(t *testing.T) {
	locktest.Everywhere(t, "FollowsAModelOfTheOrder", waitUntilFollowsAModel)
	survives(t, family.Line)
}

// startWaitUntil returns once the call is in line, or over. served runs with L held.
func startWaitUntil(c *lha.Cond, group *locktest.Group, ready func() bool, served func()) *sleeper {
	ctx, cancel := context.WithCancel(context.Background())
	s, locked := &sleeper{cancel, make(chan error, 1)}, make(chan struct{})
	group.Go(func() {
		defer cancel()
		c.L.Lock()
		defer c.L.Unlock()
		close(locked)
		err := c.WaitUntil(ctx, ready)
		if err == nil {
			served()
		}
		s.result <- err
	})
	<-locked
	c.L.Do(func() {})
	return s
}

// The model is a weighted semaphore that serves only the first in line.
func waitUntilFollowsAModel(t *testing.T, mem *safemem.Memory) {
	c, random := lha.NewCond(lha.NewMutexOn(mem)), rand.New(rand.NewPCG(locktest.Seed(t), 0))
	type request struct {
		*sleeper
		step, weight int
	}
	var group locktest.Group
	var line []request
	var served, want []int
	free, modelFree := 0, 0
	for step := locktest.Scale(1000); step > 0 || len(line) > 0; step-- {
		switch choice := random.IntN(10); {
		case choice < 4 && step > 0:
			weight := random.IntN(5)
			s := startWaitUntil(c, &group, func() bool { return free >= weight }, func() {
				free -= weight
				served = append(served, step)
			})
			line = append(line, request{s, step, weight})
		case choice < 6 && len(line) > 0:
			i := random.IntN(1 + random.IntN(len(line)))
			line[i].cancel()
			require.ErrorIs(t, <-line[i].result, context.Canceled)
			line = slices.Delete(line, i, i+1)
		default:
			modelFree++
			c.L.Do(func() { free++ })
			c.Signal()
		}
		for ; len(line) > 0 && line[0].weight <= modelFree; line = line[1:] {
			modelFree -= line[0].weight
			want = append(want, line[0].step)
			locktest.Until(t, "the first in line is served", func() bool { return len(line[0].result) > 0 })
		}
		c.L.Lock()
		require.Equal(t, want, served)
		c.L.Unlock()
	}
	group.Wait(t)
}

func TestASignalThatWaitUntilCannotUseGoesToAWait(t *testing.T) {
	c, open := lha.NewCond(new(lha.Mutex)), false
	var group locktest.Group
	first := startWaitUntil(c, &group, func() bool { return open }, func() {})
	second := startWaitUntil(c, &group, func() bool { return true }, func() {})
	plain := startWait(c, &group, func(*sleeper) {})
	c.L.Do(c.Signal)
	locktest.Until(t, "the Wait has ended", func() bool { return len(plain.result) > 0 })
	require.Empty(t, first.result)
	require.Empty(t, second.result)
	c.L.Do(func() { open = true })
	c.Broadcast()
	group.Wait(t)
}

func TestAConditionThatPanicsLeavesTheLine(t *testing.T) {
	c := lha.NewCond(new(lha.Mutex))
	var group locktest.Group
	group.Go(func() {
		c.L.Lock()
		defer c.L.Unlock()
		tests := 0
		assert.PanicsWithValue(t, "faulty", func() {
			_ = c.WaitUntil(context.Background(), func() bool {
				tests++
				if tests > 1 {
					panic("faulty")
				}
				group.Go(func() {
					startWaitUntil(c, &group, func() bool { return true }, func() {})
					c.Signal()
				})
				return false
			})
		})
	})
	group.Wait(t)
}

// lineScene has one letter for each thread:
//
//	U  WaitUntil the gate is open
//	C  the same, with a context
//	S  shut the gate, and then cancel that context, open the gate, and Signal once
type lineScene struct {
	roles string
	cond  *lha.Cond
	ctx   *mutexmodel.Context

	// The lock guards these.
	shut          bool
	asked, served int
}

type lineThread struct {
	*lineScene
	role byte
}

func (s *lineScene) Locker(p int) sync.Locker { return &lineThread{s, s.roles[p]} }

func (l *lineThread) Lock() {
	l.cond.L.Lock()
	ctx := context.Background()
	switch l.role {
	case 'S':
		l.shut = true
		return
	case 'C':
		ctx = l.ctx
	}
	l.asked++
	number := l.asked
	if l.cond.WaitUntil(ctx, func() bool { return !l.shut }) != nil {
		return
	}
	if l.shut || number < l.served {
		panic("WaitUntil returned out of turn")
	}
	l.served = number
}

func (l *lineThread) Unlock() {
	l.cond.L.Unlock()
	if l.role == 'S' {
		l.cond.L.Lock()
		l.ctx.Cancel()
		l.shut = false
		l.cond.L.Unlock()
		l.cond.Signal()
	}
}

func TestWaitUntilUnderTheExplorer(t *testing.T) {
	for _, roles := range []string{"UUS", "CUS"} {
		t.Run(roles, func(t *testing.T) {
			locktest.ExploreBounded(t, func(preemptions int) (explore.Result, error) {
				return explore.Check(func(mem *safemem.Memory, _ int) *lineScene {
					return &lineScene{roles: roles, cond: lha.NewCond(lha.NewMutexOn(mem)), ctx: mutexmodel.NewContext(mem)}
				}, explore.Config{Search: explore.Schedules, Threads: len(roles), Preemptions: preemptions})
			})
		})
	}
}
