package locktest

import (
	"bytes"
	"context"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/memory/race"
)

// pointerTo constrains P to be *M, and a Mutex.
type pointerTo[M any] interface {
	*M
	fair.Mutex
}

// RunDropIn tests that the zero M does what programs expect of a sync.Mutex.
func RunDropIn[M any, P pointerTo[M]](t *testing.T) {
	t.Helper()
	zero := func(name string, test func(*testing.T, fair.Mutex)) {
		run(t, name, func(t *testing.T) {
			m := P(new(M))
			test(t, m)
			requireIdle(t, m)
		})
	}
	zero("WorksAtItsZeroValue", func(t *testing.T, m fair.Mutex) { CheckExclusion(t, shared(m), crowd, 300) })
	zero("AllocatesNothing", allocatesNothing)
	zero("WaitsShowInTheBlockProfile", waitsShowInTheBlockProfile)
	zero("KeepsNoContextReachable", keepsNoContext)
	zero("AMillionCancelledWaitsLeaveTheHeapFlat", cancelledWaitsLeaveNothing)
	zero("ABurstOfWaitersLeavesNoMemory", burstLeavesNothing)
	zero("TheMutexProfileNamesTheHolder", func(t *testing.T, m fair.Mutex) { CheckMutexProfile(t, m, m) })
	RunInBubbles(t, func() fair.Mutex { return P(new(M)) })
	runMemoryTests[M, P](t)
	runCopyTests[M, P](t)
	run(t, "WorksInASliceOfAMillion", func(t *testing.T) {
		all := make([]M, Scale(1_000_000))
		for i := range all {
			pass(P(&all[i]))
			if i%10_000 == 0 {
				require.Equal(t, crowd, Contend(P(&all[i]), crowd))
			}
		}
	})
	run(t, "MayBeZeroedByItsLastUser", mayBeZeroedByItsLastUser[M, P])
	run(t, "DoesNotBlockAFinalizer", func(t *testing.T) {
		var freed atomic.Bool
		// Alone, a Mutex is so small that it shares its allocation, and its fate, with others.
		type object struct {
			mutex M
			_     [16]byte
		}
		o := new(object)
		runtime.SetFinalizer(o, func(*object) { freed.Store(true) })
		Contend(P(&o.mutex), crowd)
		untilCollected(t, freed.Load)
	})
}

// The last user of a reference count may be done before the previous Unlock returns.
func mayBeZeroedByItsLastUser[M any, P pointerTo[M]](t *testing.T) {
	type object struct {
		mutex M
		users int
	}
	const users = 6
	o := &object{users: users}
	var group Group
	for range Scale(3000) {
		reused := make(chan struct{})
		for range users {
			group.Go(func() {
				P(&o.mutex).Lock()
				o.users--
				last := o.users == 0
				runtime.Gosched()
				P(&o.mutex).Unlock()
				if last {
					*o = object{users: users}
					close(reused)
				}
			})
		}
		<-reused
	}
	group.Wait(t)
	requireIdle(t, P(&o.mutex))
}

func allocatesNothing(t *testing.T, m fair.Mutex) {
	SkipIfRecorded(t)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	require.Zero(t, testing.AllocsPerRun(100, func() {
		pass(m)
		if m.TryLock() {
			m.Unlock()
		}
		if m.LockContext(ctx) == nil {
			m.Unlock()
		}
	}))
	if race.Enabled {
		return // waiters are not pooled
	}
	var stop atomic.Bool
	var group Group
	m.Lock()
	for id := range crowd {
		group.Go(func() {
			for l := sync.Locker(methods{m, ctx, id % 2}); !stop.Load(); {
				pass(l)
			}
		})
	}
	counted(t, m)(crowd)
	assert.Zero(t, testing.AllocsPerRun(1000, func() {
		m.Unlock()
		m.Lock()
	}), "allocations in a turn of the whole queue")
	stop.Store(true)
	m.Unlock()
	group.Wait(t)
}

//go:noinline
func profiledCaller(m methods) { pass(m) }

func waitsShowInTheBlockProfile(t *testing.T, m fair.Mutex) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	runtime.SetBlockProfileRate(1)
	defer runtime.SetBlockProfileRate(0)
	var group Group
	m.Lock()
	for way := range 2 {
		group.Go(func() { profiledCaller(methods{m, ctx, way}) })
	}
	UntilStacks(t, 1, "[chan receive", "(*signal).Sleep", "profiledCaller")
	UntilStacks(t, 1, "[select", "profiledCaller")
	m.Unlock()
	group.Wait(t)
	var profile bytes.Buffer
	require.NoError(t, pprof.Lookup("block").WriteTo(&profile, 1))
	for _, method := range []string{"Lock", "LockContext"} {
		require.Regexp(t, `\(\*Mutex\)\.`+method+`\+.*\n(#.*\n)*#.*profiledCaller`, profile.String())
	}
}
