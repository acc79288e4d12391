package locktest

import (
	"context"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/memory/race"
)

// LiveHeap returns the bytes in use after a full collection.
func LiveHeap() int64 {
	runtime.GC()
	runtime.GC() // a sync.Pool takes two
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// LeavesNothing fails the test if work leaves more on the heap than the runtime's
// own caches explain.
func LeavesNothing(t *testing.T, work func()) {
	t.Helper()
	before := LiveHeap()
	work()
	require.Less(t, LiveHeap()-before, int64(slack), "bytes left on the heap")
}

func untilCollected(t *testing.T, freed func() bool) {
	t.Helper()
	Until(t, "the garbage is collected", func() bool {
		runtime.GC()
		return freed()
	})
}

func runMemoryTests[M any, P pointerTo[M]](t *testing.T) {
	many := Scale(Scale(50_000)) // at full scale, 16 bytes each would show
	run(t, "KeepsNothingOnceIdle", func(t *testing.T) {
		all := make([]M, many)
		require.Equal(t, 8, int(unsafe.Sizeof(all[0])))
		LeavesNothing(t, func() {
			for i := range all {
				Contend(P(&all[i]), 1+i%4)
			}
		})
		runtime.KeepAlive(all)
	})
	run(t, "KeepsNothingIfDroppedWhileLocked", func(t *testing.T) {
		SkipIfRecorded(t)
		LeavesNothing(t, func() {
			for range many {
				m, taken := P(new(M)), make(chan struct{})
				m.Lock()
				go func() {
					m.Lock()
					close(taken)
				}()
				for m.Waiters() == 0 {
					runtime.Gosched()
				}
				m.Unlock()
				<-taken
			}
		})
	})
	run(t, "HoldsNoPointer", func(t *testing.T) {
		require.False(t, hasPointer(reflect.TypeFor[M]()))
		var unscanned [2]atomic.Uint64 // as in mapped memory, or C's
		m := P(unsafe.Pointer(&unscanned))
		for range 3 {
			q := stageQueue(t, m, crowd)
			LiveHeap()
			m.Unlock()
			q.group.Wait(t)
			require.Len(t, q.served, crowd)
			LiveHeap()
		}
	})
}

func hasPointer(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Struct:
		return slices.ContainsFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool { return hasPointer(f.Type) })
	case reflect.Array:
		return hasPointer(t.Elem())
	default:
		return t.Kind() > reflect.Complex128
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
		counted(t, m)(id/2 + 1)
		if id%2 == 0 {
			cancel()
			counted(t, m)(id / 2)
		}
	}
	m.Unlock()
	group.Wait(t)
	untilCollected(t, func() bool { return freed.Load() == crowd })
}

// EndsOnceWaiting returns a context that is cancelled as soon as a call looks for
// its Done channel, so the call takes its place and then gives it up.
func EndsOnceWaiting() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	return endsOnceWaiting{ctx, cancel}
}

type endsOnceWaiting struct {
	context.Context
	cancel context.CancelFunc
}

func (c endsOnceWaiting) Done() <-chan struct{} {
	c.cancel()
	return c.Context.Done()
}

// slack allows for the runtime's own caches.
const slack = 128 << 10

func cancelledWaitsLeaveNothing(t *testing.T, m fair.Mutex) {
	m.Lock()
	LeavesNothing(t, func() {
		for range Million() {
			if m.LockContext(EndsOnceWaiting()) == nil {
				t.Fatal("LockContext acquired a held mutex")
			}
		}
	})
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
	LeavesNothing(t, func() { require.Equal(t, n, Contend(m, n)) })
}
