package lha

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/driver"
	"github.com/fairlock/fairlock/internal/locktest"
	"github.com/fairlock/fairlock/internal/machine"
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

	calls int
	died  bool
}

func (m *mortal) mayDie(p int) {
	if p != victim || m.died || m.calls != m.fatal {
		return
	}
	m.died = true
	m.inDoorway.Store(p, m.garbage&1 != 0)
	m.claims.Store(p, m.garbage&2 != 0)
	m.turns.Store(2*p, m.garbage&4 != 0)
	m.turns.Store(2*p+1, m.garbage&8 != 0)
	runtime.Goexit()
}

func (m *mortal) call(p int, steps func(int)) {
	m.mayDie(p)
	if steps(p); p == victim {
		m.calls++
	}
}

func (m *mortal) Arrive(p int) { m.call(p, m.fourBits.Arrive) }
func (m *mortal) Leave(p int)  { m.call(p, m.fourBits.Leave) }
func (m *mortal) Reset(p int)  { m.call(p, m.fourBits.Reset) }

func (m *mortal) Rejoin(p int) bool {
	m.mayDie(p)
	return m.fourBits.Rejoin(p)
}

func (m *mortal) Step(p int) machine.Status {
	m.mayDie(p)
	status := m.fourBits.Step(p)
	if p == victim && status >= machine.Moved {
		m.calls++
	} else if p == victim {
		m.blocked()
	}
	return status
}

func TestAThreadRecoversFromAFailureAtEveryStep(t *testing.T) {
	locktest.Everywhere(t, "AllGarbage", func(t *testing.T, mem *safemem.Memory) {
		fatal := 0
		for died := true; died; fatal++ {
			for garbage := range 16 {
				died = failAndRecover(t, mem, fatal, garbage)
			}
		}
		require.Greater(t, fatal, 10, "steps at which the victim died")
	})
}

// failAndRecover reports false if the victim ended its work before the fatal call.
func failAndRecover(t *testing.T, mem *safemem.Memory, fatal, garbage int) bool {
	t.Helper()
	m := &mortal{fourBits: newFourBits(mem, 3), fatal: fatal, garbage: garbage}
	spec := &machine.Spec{Package: fmt.Sprintf("call %d, garbage %04b", fatal, garbage),
		New: func(*safemem.Memory, int) machine.Algorithm { return m }}
	var lock driver.Lock
	lock.Init(spec, mem, 3)
	locker := func(p int) sync.Locker { return lock.Locker(spec, p) }
	ctx := context.Background()

	// Thread 0 holds the lock until the victim has had to wait, or has died.
	locker(0).Lock()
	m.blocked = sync.OnceFunc(locker(0).Unlock)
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
		if p == victim {
			assert.NoError(t, lock.Recover(ctx, spec, victim))
		}
		return locker(p)
	}, 3, 4)
	return died
}
