package numbered_test

import (
	"sync/atomic"
	"testing"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/numbered"
	"github.com/fairlock/fairlock/safemem"
)

// crawling keeps thread 0 waiting until it is done, and thread 1 for just too
// long to spin.
type crawling struct {
	done  atomic.Bool
	tests int
}

func (c *crawling) Leave(int) {}

func (c *crawling) Step(p int) algorithm.Status {
	if p == 1 {
		c.tests++
	}
	if c.done.Load() || p == 1 && c.tests%20 == 0 {
		return algorithm.Entered
	}
	return algorithm.Blocked
}

func TestASleeperStaysAwakeOnceOtherWaitersMove(t *testing.T) {
	machine := new(crawling)
	spec := &algorithm.Spec{New: func(*safemem.Memory, int) algorithm.Machine { return machine }}
	var lock numbered.Lock
	lock.Init(spec, nil, 2)
	var group locktest.Group
	defer group.Wait(t)
	defer machine.done.Store(true)

	group.Go(func() { sleeper(lock.Locker(spec, 0).Lock) })
	locktest.UntilStacks(t, 1, "[sleep", ".sleeper(")
	group.Go(func() {
		for l := lock.Locker(spec, 1); !machine.done.Load(); l.Unlock() {
			l.Lock()
		}
	})
	locktest.UntilStacks(t, 1, "poll.Yield", ".sleeper(")
}

//go:noinline
func sleeper(wait func()) { wait() }
