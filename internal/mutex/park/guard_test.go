package park_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

const firstOwner, secondOwner = 8, 16

// guarded has each thread take the guard for its first owner, or else for its second.
// Thread 0 gives it from the one to the other.
type guarded struct {
	guard *park.Guard
	gives bool
	owner uint64
}

func (g *guarded) Locker(p int) sync.Locker { return &guarded{guard: g.guard, gives: p == 0} }

func (g *guarded) Lock() {
	g.owner = firstOwner
	if g.guard.LockFor(firstOwner) {
		return
	}
	g.owner = secondOwner
	if !g.guard.LockFor(secondOwner) {
		panic("the guard has neither owner")
	}
}

func (g *guarded) Unlock() {
	if g.gives {
		g.owner = secondOwner
	}
	g.guard.UnlockFor(g.owner)
}

func newGuarded(mem *safemem.Memory, _ int) *guarded {
	g := new(park.Guard)
	g.Init(mem)
	g.Assign(firstOwner)
	g.UnlockFor(firstOwner)
	return &guarded{guard: g}
}

func TestTheGuardUnderTheExplorer(t *testing.T) {
	locktest.SkipIfSlow(t)
	result, err := explore.Check(newGuarded, explore.Config{Search: explore.Schedules, Threads: 2, Passages: 2, TestTurns: locktest.FewTurns})
	require.NoError(t, err)
	require.Equal(t, explore.Holds, result.Verdict, "%v", result)

	result, err = explore.Check(newGuarded, explore.Config{Search: explore.Schedules, Threads: 3, Preemptions: 3})
	require.NoError(t, err)
	require.Equal(t, "tried only the runs with up to 3 preemptions", result.Reason, "%v", result)
}

func TestTheGuardExcludes(t *testing.T) {
	locktest.CheckExclusion(t, newGuarded(nil, 0).Locker, 8, locktest.Scale(5000))
}

func TestACallerSleepsOnAGuardThatStaysHeld(t *testing.T) {
	var g park.Guard
	var group locktest.Group
	g.Lock()
	for range 3 {
		group.Go(func() {
			g.Lock()
			defer g.Unlock()
		})
	}
	locktest.UntilStacks(t, 3, "[sync.Mutex.Lock", "(*Guard).sleep")
	g.Unlock()
	group.Wait(t)
}
