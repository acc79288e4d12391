package locktest

import (
	"bytes"
	"context"
	"runtime"
	"runtime/pprof"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/race"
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
	for name, test := range bubbleTests {
		zero(name, test)
	}
	run(t, "IsSmall", isSmall[M, P])
	run(t, "WorksInASliceOfAMillion", func(t *testing.T) {
		all := make([]M, Scale(1_000_000))
		for i := range all {
			if pass(P(&all[i])); i%10_000 == 0 {
				require.Equal(t, crowd, Contend(P(&all[i]), crowd))
			}
		}
	})
	run(t, "MayBeZeroedByItsLastUser", mayBeZeroedByItsLastUser[M, P])
	run(t, "AnIdleCopyIsIndependent", func(t *testing.T) {
		var both [2]M
		Contend(P(&both[0]), crowd)
		both[1] = both[0]
		q := stageQueue(t, P(&both[0]), crowd)
		require.Equal(t, crowd, Contend(P(&both[1]), crowd))
		P(&both[0]).Unlock()
		q.group.Wait(t)
		require.Len(t, q.served, crowd)
	})
	run(t, "DoesNotBlockAFinalizer", func(t *testing.T) {
		var freed atomic.Bool
		m := P(new(M))
		runtime.SetFinalizer(m, func(P) { freed.Store(true) })
		Contend(m, crowd)
		untilCollected(t, freed.Load)
	})
}

func untilCollected(t *testing.T, freed func() bool) {
	t.Helper()
	Until(t, "the garbage is collected", func() bool {
		runtime.GC()
		return freed()
	})
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // a sync.Pool takes two
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func isSmall[M any, P pointerTo[M]](t *testing.T) {
	all := make([]M, 500)
	require.LessOrEqual(t, int(unsafe.Sizeof(all[0])), 16)
	before := liveHeap()
	for i := range all {
		Contend(P(&all[i]), 6)
	}
	require.LessOrEqual(t, (liveHeap()-before)/int64(len(all)), int64(2048), "bytes that a contended Mutex keeps")
	runtime.KeepAlive(all)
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
				if P(&o.mutex).Unlock(); last {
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
	for range crowd {
		group.Go(func() {
			for !stop.Load() {
				pass(m)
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
	untilStacks(t, 1, "[chan receive", "profiledCaller")
	untilStacks(t, 1, "[select", "profiledCaller")
	m.Unlock()
	group.Wait(t)
	var profile bytes.Buffer
	require.NoError(t, pprof.Lookup("block").WriteTo(&profile, 1))
	for _, method := range []string{"Lock", "LockContext"} {
		require.Regexp(t, `\(\*Mutex\)\.`+method+`\+.*\n(#.*\n)*#.*profiledCaller`, profile.String())
	}
}

func keepsNoContext(t *testing.T, m fair.Mutex) {
	type key struct{}
	var freed atomic.Int32
	var group Group
	m.Lock()
	for id := range crowd {
		value := new([64]byte)
		runtime.SetFinalizer(value, func(*[64]byte) { freed.Add(1) })
		ctx, cancel := context.WithCancel(context.WithValue(context.Background(), key{}, value))
		group.Go(func() {
			defer cancel()
			if m.LockContext(ctx) == nil {
				m.Unlock()
			}
		})
		if counted(t, m)(id/2 + 1); id%2 == 0 {
			cancel()
			counted(t, m)(id / 2)
		}
	}
	m.Unlock()
	group.Wait(t)
	untilCollected(t, func() bool { return freed.Load() == crowd })
}

// endsOnceWaiting is a context that is cancelled as soon as a call looks for its
// Done channel, so the call takes its place and then gives it up.
type endsOnceWaiting struct {
	context.Context
	cancel context.CancelFunc
}

func (c endsOnceWaiting) Done() <-chan struct{} {
	c.cancel()
	return c.Context.Done()
}

// slack allows for the runtime's own caches.
const slack = 256 << 10

func cancelledWaitsLeaveNothing(t *testing.T, m fair.Mutex) {
	m.Lock()
	before := liveHeap()
	for range Scale(1_000_000) {
		ctx, cancel := context.WithCancel(context.Background())
		if m.LockContext(endsOnceWaiting{ctx, cancel}) == nil {
			t.Fatal("LockContext acquired a held mutex")
		}
	}
	require.Less(t, liveHeap()-before, int64(slack))
	require.Zero(t, m.Waiters())
	m.Unlock()
}

func burstLeavesNothing(t *testing.T, m fair.Mutex) {
	n := 100_000
	if race.Enabled || testing.Short() {
		n = 4000
	}
	// The runtime keeps what it allocates for goroutines, so it must have done so.
	var started, done Group
	release := make(chan struct{})
	for range n + 1000 {
		started.running.Add(1)
		done.Go(func() {
			started.running.Done()
			<-release
		})
	}
	started.Wait(t)
	close(release)
	done.Wait(t)
	before := liveHeap()
	require.Equal(t, n, Contend(m, n))
	require.Less(t, liveHeap()-before, int64(slack))
}
