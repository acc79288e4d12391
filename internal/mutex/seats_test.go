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
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

type fourSeats struct {
	mutex.Mutex
	spec *algorithm.Spec
}

func (m *fourSeats) Lock()                                 { m.Mutex.Lock(m.spec) }
func (m *fourSeats) Unlock()                               { m.Mutex.Unlock(m.spec) }
func (m *fourSeats) LockContext(ctx context.Context) error { return m.Mutex.LockContext(ctx, m.spec) }

// The packages explore two seats systematically. This samples what they cannot
// reach: all four seats, many preemptions, and the weaker memories.
func TestRandomSchedulesOnFourSeats(t *testing.T) {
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
			for _, script := range scripts {
				t.Run(fmt.Sprint(c.spec.Package, "/", memory, "/", len(script)), func(t *testing.T) {
					result, err := script.Check(func(mem *safemem.Memory) fair.Mutex {
						m := &fourSeats{spec: c.spec}
						m.InitSeats(c.spec, mem, 4)
						return m
					}, explore.Config{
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
