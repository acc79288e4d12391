package lha

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/numbered"
	"github.com/fairlock/fairlock/safemem"
)

const victim = 1

// mortal is the algorithm, except that the victim's goroutine dies before its
// fatal call, and leaves garbage in its four bits. To the other threads, a death
// within a call is one before it with other garbage. The explorer, for its part,
// injects failures at each single access.
type mortal struct {
	*fourBits
	fatal, garbage int
	blocked        func() // called when the victim has to wait

	arrived atomic.Int32
	calls   int
	died    bool
	diedAt  map[stage]bool
}

func (m *mortal) mayDie(p int) {
	if p != victim || m.died || m.calls != m.fatal {
		return
	}
	m.died, m.diedAt[m.threads[p].stage] = true, true
	m.inDoorway.Store(p, m.garbage&1 != 0)
	m.claims.Store(p, m.garbage&2 != 0)
	m.turns.Store(2*p, m.garbage&4 != 0)
	m.turns.Store(2*p+1, m.garbage&8 != 0)
	runtime.Goexit()
}

func (m *mortal) call(p int, steps func(int)) {
	m.mayDie(p)
	steps(p)
	if p == victim {
		m.calls++
	}
}

func (m *mortal) Leave(p int) { m.call(p, m.fourBits.Leave) }
func (m *mortal) Reset(p int) { m.call(p, m.fourBits.Reset) }

func (m *mortal) Rejoin(p int) bool {
	m.mayDie(p)
	return m.fourBits.Rejoin(p)
}

func (m *mortal) Step(p int) algorithm.Status {
	m.mayDie(p)
	arrives := m.threads[p].stage == idle
	status := m.fourBits.Step(p)
	if arrives {
		m.arrived.Add(1)
	}
	if p == victim && status >= algorithm.Moved {
		m.calls++
	} else if p == victim {
		m.blocked()
	}
	return status
}

func TestAThreadRecoversFromAFailureAtEveryStep(t *testing.T) {
	locktest.Everywhere(t, "AllGarbage", func(t *testing.T, mem *safemem.Memory) {
		diedAt := map[stage]bool{}
		for _, queued := range []bool{false, true} {
			for fatal, died := 0, true; died; fatal++ {
				for garbage := range 16 {
					m := &mortal{fourBits: newFourBits(mem, 3), fatal: fatal, garbage: garbage, diedAt: diedAt}
					died = failAndRecover(t, m, queued)
				}
			}
		}
		for _, s := range []stage{idle, awaitingTurns, claiming, yielding, awaitingHigher, entered, recoveringDoorways} {
			require.True(t, diedAt[s], "the victim never died at stage %d", s)
		}
	})
}

// failAndRecover reports false if the victim ended its work before the fatal call.
// If queued, thread 2 waits ahead of it.
func failAndRecover(t *testing.T, m *mortal, queued bool) bool {
	t.Helper()
	spec := &algorithm.Spec{Package: fmt.Sprintf("call %d, garbage %04b", m.fatal, m.garbage),
		New: func(*safemem.Memory, int) algorithm.Machine { return m }}
	var lock numbered.Lock
	lock.Init(spec, m.mem, 3)
	locker := func(p int) sync.Locker { return lock.Locker(spec, p) }
	ctx := context.Background()

	// Thread 0 holds the lock until the victim has had to wait, or has died.
	locker(0).Lock()
	m.blocked = sync.OnceFunc(locker(0).Unlock)
	ahead := make(chan struct{})
	if queued {
		go func() {
			defer close(ahead)
			locker(2).Lock()
			defer locker(2).Unlock()
		}()
		locktest.Until(t, "thread 2 has its turn", func() bool { return m.arrived.Load() == 2 })
	} else {
		close(ahead)
	}
	var life locktest.Group
	life.Go(func() {
		defer m.blocked()
		for range 2 { // once with each turn bit
			locker(victim).Lock()
			assert.Equal(t, entered, m.threads[victim].stage)
			locker(victim).Unlock()
		}
		assert.NoError(t, lock.Recover(ctx, spec, victim))
	})
	life.Wait(t)
	died := m.died
	m.died = true

	locktest.CheckExclusion(t, func(p int) sync.Locker {
		switch p {
		case victim:
			assert.NoError(t, lock.Recover(ctx, spec, victim))
		case 2:
			<-ahead
		}
		return locker(p)
	}, 3, 4)
	return died
}
