package mutex_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/bwbakery"
	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/algorithm/morris"
	"github.com/fairlock/fairlock/internal/algorithm/queuemx"
	"github.com/fairlock/fairlock/internal/algorithm/udding"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// shaped is a Mutex whose cohorts have a shape of the test's choice.
type shaped struct{ core *mutex.Mutex }

// driver only names the package in a panic: a simulated Mutex has its own.
var driver = mutex.NewDriver(&lha.Spec)

func shapedOn(spec *algorithm.Spec, shape cohort.Config) func(*safemem.Memory) fair.Mutex {
	k := mutex.NewDriver(spec)
	return func(mem *safemem.Memory) fair.Mutex { return shaped{mutex.Simulate(k, mem, shape)} }
}

func (m shaped) Lock()                                 { m.core.Acquire(driver, nil) }
func (m shaped) Unlock()                               { m.core.Unlock(driver) }
func (m shaped) TryLock() bool                         { return m.core.TryLock(driver, false) }
func (m shaped) Waiters() int                          { return m.core.Waiters(driver) }
func (m shaped) LockContext(ctx context.Context) error { return m.core.LockContext(ctx, driver, false) }

// A queue's first calls have a cohort each, so the packages' scripts see few larger
// ones. Here calls share a cohort from the start. Behind the holder, the order of
// arrival makes the call that gives up the first, the middle or the last of three.
// A cohort of two fills up, and the third call forms the next.
func TestCohortsUnderTheExplorerFormCloseAndLoseAnyCall(t *testing.T) {
	locktest.SkipUnlessDeep(t)
	for largest := int32(2); largest <= 3; largest++ {
		t.Run(fmt.Sprint("Largest", largest), func(t *testing.T) {
			locktest.Explore(t, mutexmodel.Script{"H", "C", "L", "L"}, shapedOn(&lha.Spec, cohort.Config{Largest: largest}), fair.FCFS)
		})
	}
}

// This samples what the systematic searches cannot reach: many goroutines, many
// preemptions, and the weaker memories.
func TestRandomSchedules(t *testing.T) {
	locktest.SkipIfSlow(t)
	seed := locktest.Seed(t)
	scripts := []mutexmodel.Script{
		{"LLLLL", "LLLLL", "LLLLL"},
		{"LLL", "LCL", "CLT", "TLC", "LLL", "LCL", "TTTTTTTX"},
	}
	for _, c := range []struct {
		spec  *algorithm.Spec
		order explore.Property
		bound int
	}{
		{&lha.Spec, explore.FCFS, 0},
		{&bwbakery.Spec, explore.FCFS, 0},
		{&queuemx.Spec, explore.BoundedOvertaking, 1},
		{&udding.Spec, explore.BoundedEntries, 2},
		{&morris.Spec, explore.BoundedEntries, 2},
	} {
		for _, memory := range []explore.MemoryModel{explore.Flickering, explore.StoreBuffers} {
			for i, script := range scripts { // the long one's cohorts grow
				t.Run(fmt.Sprint(c.spec.Package, "/", memory, "/", len(script)), func(t *testing.T) {
					result, err := script.Check(shapedOn(c.spec, cohort.Config{Alone: 2, Largest: 2, Rounds: int32(i)}), explore.Config{
						Search: explore.Random, Seed: seed, Runs: 200, Memory: memory,
						Properties: explore.Exclusion | explore.NoDeadlock | c.order, Bound: c.bound,
					})
					require.NoError(t, err)
					require.Contains(t, result.Reason, "tried only 200 random runs", "%v", result)
				})
			}
		}
	}
}

// The longer searches are skipped under -race, where this one must report no race.
func TestAMutexCanBeExploredInEveryBuild(t *testing.T) {
	result, err := mutexmodel.Script{"L", "C", "X"}.Check(shapedOn(&lha.Spec, cohort.Config{Largest: 2}), explore.Config{
		Search: explore.Random, Seed: locktest.Seed(t), Runs: 50,
	})
	require.NoError(t, err)
	require.Contains(t, result.Reason, "tried only 50 random runs", "%v", result)
}
