package locktest

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/safemem"
)

// LockSuite tests a paper's Lock.
type LockSuite struct {
	Package string
	Order   fair.Order

	// Guarded says that semaphores guard its registers, so that no read ever flickers.
	Guarded bool

	// NewOn returns the Locker method of a new Lock.
	NewOn func(mem *safemem.Memory, n int) func(p int) sync.Locker
}

// Run runs the suite.
func (s LockSuite) Run(t *testing.T) {
	t.Helper()
	polling := func(t *testing.T) func(int) { return func(n int) { UntilPolling(t, n) } }
	Everywhere(t, "Excludes", func(t *testing.T, mem *safemem.Memory) {
		for _, n := range []int{1, 2, 5} {
			CheckExclusion(t, s.NewOn(mem, n), n, 50+Scale(250))
		}
		if mem == nil {
			return
		}
		if s.Guarded {
			require.Zero(t, mem.Stats().Flickered)
			return
		}
		// On a busy machine, the threads of one short run may happen not to meet.
		Until(t, "a read has flickered", func() bool {
			if mem.Stats().Flickered == 0 {
				CheckExclusion(t, s.NewOn(mem, 5), 5, 300)
			}
			return mem.Stats().Flickered > 0
		})
	})
	Everywhere(t, "ExcludesThreadsFarApart", func(t *testing.T, mem *safemem.Memory) {
		locker, threads := s.NewOn(mem, 130), []int{0, 7, 8, 63, 64, 129}
		CheckExclusion(t, func(i int) sync.Locker { return locker(threads[i]) }, len(threads), Scale(100))
	})
	Everywhere(t, "KeepsItsOrder", func(t *testing.T, mem *safemem.Memory) {
		locker := s.NewOn(mem, 7)
		// Later waiters get lower numbers, which a lock with no order would favor.
		checkOrder(t, s.Order, func(id int) sync.Locker { return locker(6 - id) }, 4, 2, polling(t))
	})
	Everywhere(t, "WorksWithCond", func(t *testing.T, mem *safemem.Memory) { checkCond(t, s.NewOn(mem, 3)) })
	run(t, "PanicAndGoexitHandTheLockOn", func(t *testing.T) { checkAbruptEnds(t, s.NewOn(nil, 4), polling(t)) })
	run(t, "LongWaitsSleep", s.longWaitsSleep)
	run(t, "MisusePanics", s.misusePanics)
}

func (s LockSuite) longWaitsSleep(t *testing.T) {
	locker := s.NewOn(nil, 4)
	locker(0).Lock()
	var group Group
	for p := 1; p < 4; p++ {
		group.Go(func() { pass(locker(p)) })
	}
	UntilStacks(t, 3, "[sleep", "internal/numbered")
	locker(0).Unlock()
	group.Wait(t)
}

func (s LockSuite) misusePanics(t *testing.T) {
	for _, n := range []int{-1, 0, 4097} {
		require.PanicsWithValue(t, fmt.Sprintf("%s: number of threads %d is out of range 1 to 4096", s.Package, n), func() { s.NewOn(nil, n) })
	}
	most := s.NewOn(nil, 4096)
	CheckExclusion(t, func(i int) sync.Locker { return most(4095 - 2047*i) }, 3, 10)
	locker := s.NewOn(nil, 2)
	for _, p := range []int{-1, 2} {
		require.PanicsWithValue(t, fmt.Sprintf("%s: thread %d is out of range 0 to 1", s.Package, p), func() { locker(p) })
	}
	require.PanicsWithValue(t, s.Package+": unlock of unlocked lock by thread 0", locker(0).Unlock)

	locker(0).Lock()
	var group Group
	group.Go(func() { pass(locker(1)) })
	UntilPolling(t, 1)
	for p := range 2 {
		require.PanicsWithValue(t,
			fmt.Sprintf("%s: handle of thread %d is already in use: it serves one goroutine at a time", s.Package, p), locker(p).Lock)
	}
	require.PanicsWithValue(t, s.Package+": unlock of unlocked lock by thread 1", locker(1).Unlock)
	locker(0).Unlock()
	group.Wait(t)
	CheckExclusion(t, locker, 2, 100)
}

func pass(l sync.Locker) {
	l.Lock()
	defer l.Unlock()
}
