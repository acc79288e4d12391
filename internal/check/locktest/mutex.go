package locktest

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/soak"
	"github.com/fairlock/fairlock/safemem"
)

// MutexSuite tests a package's Mutex.
type MutexSuite struct {
	Package string
	Order   fair.Order
	NewOn   func(*safemem.Memory) fair.Mutex

	// Flickers says that the algorithm reads registers while they are written.
	Flickers bool
}

// Run runs the tests that any Mutex can take. RunDropIn has the rest.
func (s MutexSuite) Run(t *testing.T) {
	t.Helper()
	Everywhere(t, "Excludes", s.excludes)
	on := func(name string, test func(*testing.T, fair.Mutex)) {
		Everywhere(t, name, func(t *testing.T, mem *safemem.Memory) {
			m := s.NewOn(mem)
			test(t, m)
			requireIdle(t, m)
		})
	}
	on("KeepsItsOrder", s.keepsItsOrder)
	on("SurvivesARandomMix", func(t *testing.T, m fair.Mutex) { SurvivesARandomMix(t, m, s.Order) })
	if s.Order == fair.FCFS {
		on("FollowsAModelOfTheOrder", CheckAgainstModel)
	}
	on("TryLockNeverPassesAWaiter", tryLockNeverPassesAWaiter)
	on("UnlocksFromAnyGoroutine", unlocksFromAnyGoroutine)
	on("MisusePanicsAndLeavesItUsable", s.misusePanics)
	on("ADoneContextNeverAcquires", doneContextNeverAcquires)
	on("CancelsAtAnyPlace", s.cancelsAtAnyPlace)
	on("CancelBeforeUnlockNeverAcquires", cancelBeforeUnlockNeverAcquires)
	on("CancelRacingWithHandOffLosesNothing", s.cancelRacesWithHandOff)
	on("RunsNoContextCodeWhileItHoldsTheLock", func(t *testing.T, m fair.Mutex) { CheckContextMayUseTheLock(t, m, m) })
	on("AFaultyContextFailsOnlyItsOwnCall", CheckFaultyContexts)
	on("WorksWithCond", func(t *testing.T, m fair.Mutex) { checkCond(t, shared(m)) })
	on("PanicAndGoexitHandTheLockOn", func(t *testing.T, m fair.Mutex) { checkAbruptEnds(t, shared(m), counted(t, m)) })
	on("WaitersParkAndKeepNoGoroutineRunning", waitersPark)
	run(t, "ACopyOfASimulatedMutexIsAMutexOfItsOwn", func(t *testing.T) {
		original := s.NewOn(safemem.Flickering(Seed(t)))
		space := reflect.New(reflect.TypeOf(original).Elem())
		space.Elem().Set(reflect.ValueOf(original).Elem())
		original.Lock()
		defer original.Unlock()
		CheckExclusion(t, shared(space.Interface().(fair.Mutex)), crowd, Scale(300))
	})
	run(t, "FlickersInACrowd", s.flickersInACrowd)
	run(t, "ASimulatedMutexDiesWithItsLastUser", func(t *testing.T) {
		LeavesNothing(t, func() {
			for range max(Scale(2000), 500) {
				Contend(s.NewOn(safemem.Flickering(1)), 1)
			}
		})
	})
	run(t, "Explored", s.explored)
}

func shared(l sync.Locker) lockerOf { return func(int) sync.Locker { return l } }

// counted returns a func that waits until m has n waiters.
func counted(t *testing.T, m fair.Mutex) func(n int) {
	t.Helper()
	return func(n int) {
		t.Helper()
		Until(t, fmt.Sprintf("Waiters is %d", n), func() bool { return m.Waiters() == n })
	}
}

func requireIdle(t *testing.T, m fair.Mutex) {
	t.Helper()
	require.Zero(t, m.Waiters())
	require.True(t, m.TryLock(), "TryLock of an idle mutex")
	m.Unlock()
}

// ContendInInit is like Contend, except under a planted bug: that would crash the program
// before the test that is to find it had begun.
func ContendInInit(m fair.Mutex, n int) (passages int) {
	if os.Getenv("FAIRLOCK_PLANTED") != "" {
		return 0
	}
	return Contend(m, n)
}

// Contend makes n goroutines wait for m at once, and then lets them through.
func Contend(m fair.Mutex, n int) (passages int) {
	var group sync.WaitGroup
	m.Lock()
	group.Add(n)
	for range n {
		go func() {
			defer group.Done()
			m.Lock()
			passages++
			m.Unlock()
		}()
	}
	for m.Waiters() < n {
		runtime.Gosched()
	}
	m.Unlock()
	group.Wait()
	return passages
}

func (s MutexSuite) excludes(t *testing.T, mem *safemem.Memory) {
	for _, goroutines := range []int{2, 3, 4, crowd} {
		CheckExclusion(t, shared(s.NewOn(mem)), goroutines, 300)
	}
	if mem != nil {
		require.Equal(t, s.Flickers, mem.Stats().Flickered > 0, "%d flickered reads", mem.Stats().Flickered)
	}
}

// A stress test on flickering memory is worth only as much as it flickers.
func (s MutexSuite) flickersInACrowd(t *testing.T) {
	if !s.Flickers {
		t.Skip("semaphores guard its registers")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const passages = 4000
	for _, procs := range []int{1, 2} {
		runtime.GOMAXPROCS(procs)
		for _, goroutines := range []int{16, 200} {
			mem := safemem.Flickering(Seed(t))
			m := s.NewOn(mem)
			var group Group
			for range goroutines {
				group.Go(func() {
					for range passages / goroutines {
						pass(m)
					}
				})
			}
			group.Wait(t)
			t.Logf("%d goroutines, GOMAXPROCS %d: %d flickered reads in %d passages", goroutines, procs, mem.Stats().Flickered, passages)
			assert.GreaterOrEqual(t, mem.Stats().Flickered, uint64(passages/100))
		}
	}
}

// methods takes the lock by one of the three methods.
type methods struct {
	fair.Mutex
	ctx context.Context
	way int
}

func (m methods) Lock() {
	switch m.way {
	case 0:
		m.Mutex.Lock()
	case 1:
		if err := m.LockContext(m.ctx); err != nil {
			panic(err)
		}
	default:
		for !m.TryLock() {
			runtime.Gosched()
		}
	}
}

func (s MutexSuite) keepsItsOrder(t *testing.T, m fair.Mutex) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	for _, staged := range []int{1, 3, crowd} {
		checkOrder(t, s.Order, func(id int) sync.Locker {
			if id > staged {
				return methods{m, ctx, id % 3}
			}
			return methods{m, ctx, id % 2}
		}, staged, 3, counted(t, m))
	}
}

// SurvivesARandomMix runs a short soak on m.
func SurvivesARandomMix(t *testing.T, m fair.Mutex, order fair.Order) {
	t.Helper()
	var total soak.Counts
	seed := Seed(t)
	for _, goroutines := range []int{2, 4, 5, crowd} {
		round := soak.Round{Seed: seed, Goroutines: goroutines, Calls: 2000 / goroutines, Order: order, Stall: patience}
		counts, err := round.Run(m)
		require.NoError(t, err)
		total.Add(counts)
	}
	require.NotZero(t, total.GivenUp)
	require.NotZero(t, total.OrderChecks)
}

func tryLockNeverPassesAWaiter(t *testing.T, m fair.Mutex) {
	for range Scale(100) {
		require.True(t, m.TryLock())
		require.False(t, m.TryLock())
		var served atomic.Bool
		var group Group
		group.Go(func() {
			m.Lock()
			served.Store(true)
			m.Unlock()
		})
		counted(t, m)(1)
		m.Unlock()
		Until(t, "TryLock succeeds", m.TryLock)
		require.True(t, served.Load())
		m.Unlock()
		group.Wait(t)
	}
}

func unlocksFromAnyGoroutine(t *testing.T, m fair.Mutex) {
	var group Group
	holders := make(chan struct{})
	for range crowd {
		group.Go(func() {
			m.Lock()
			holders <- struct{}{}
		})
	}
	for left := crowd - 1; left >= 0; left-- {
		<-holders
		counted(t, m)(left)
		m.Unlock()
	}
	group.Wait(t)
}

func (s MutexSuite) misusePanics(t *testing.T, m fair.Mutex) {
	for range 2 {
		require.PanicsWithValue(t, s.Package+": unlock of unlocked mutex", m.Unlock)
		require.Equal(t, crowd, Contend(m, crowd))
	}
	var none context.Context
	require.PanicsWithValue(t, s.Package+": LockContext with nil context", func() { assert.NoError(t, m.LockContext(none)) })
}

func waitersPark(t *testing.T, m fair.Mutex) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var group Group
	m.Lock()
	for id := range crowd {
		group.Go(func() { pass(methods{m, ctx, id % 2}) })
	}
	UntilStacks(t, crowd/2, "[chan receive", "(*signal).Sleep")
	UntilStacks(t, crowd/2, "[select", "internal/mutex")
	ours := regexp.MustCompile(`created by (context|time|\S*/(mutex|park|safemem))\.`)
	Until(t, "no goroutine of ours is left", func() bool { return !ours.Match(stacks()) }) // a courier ends by itself
	m.Unlock()
	group.Wait(t)
}
