//go:build fairlockdebug

package holds_test

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
)

// nest takes the locks in that order, and releases them.
func nest(locks ...sync.Locker) {
	for _, l := range locks {
		l.Lock()
		defer l.Unlock()
	}
}

// elsewhere runs f on another goroutine, to its end.
func elsewhere(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	<-done
}

const cycleOf2 = `^fairlock: possible deadlock: 2 locks have been taken in orders that form a cycle\n`

// orderScenes each run in a process of their own, and must get one warning, or none.
var orderScenes = map[string]struct {
	want string
	play func()
}{
	"two mutexes, often": {cycleOf2 + `  goroutine \d+ held the lha lock(.*\n)*.*\.first\n(.*\n)*  goroutine 1 held the morris lock(.*\n)*.*\.second\n`, func() {
		for range 3 {
			a, b := new(lha.Mutex), new(morris.Mutex)
			elsewhere(func() { first(func() { nest(a, b) }) })
			second(func() { nest(b, a) })
		}
	}},
	"a thousand keys": {`^fairlock: possible deadlock: 1000 locks .*\n  goroutine 1 held key "0"`, func() {
		var m lha.Keyed[int]
		for key := range 1000 {
			nest(fair.OneKey(&m, key), fair.OneKey(&m, (key+1)%1000))
		}
	}},
	"a reader, Do and LockContext": {cycleOf2, func() {
		a, b := new(lha.RWMutex), new(lha.Mutex)
		a.RLock()
		b.Do(func() {})
		a.RUnlock()
		b.Do(func() { _ = a.LockContext(context.Background()) })
	}},
	"a ticket and a mutex": {cycleOf2, func() {
		a, b := new(lha.Keyed[string]), new(lha.Mutex)
		ticket := a.Reserve("x", "y")
		_ = ticket.Wait(context.Background())
		nest(b)
		ticket.Release()
		b.Do(func() { _ = a.Reserve("y").Wait(context.Background()) })
	}},
	"keys that are pointers": {cycleOf2, func() {
		var m lha.Keyed[*int]
		a, b := fair.OneKey(&m, new(int)), fair.OneKey(&m, new(int))
		nest(a, b)
		nest(b, a)
	}},
	"a second RLock": {`^fairlock: possible deadlock: goroutine 1 calls RLock on key "a", which it holds for reading already\n`, func() {
		reader := fair.ReadersOf(fair.OneKey(new(lha.Keyed[string]), "a"))
		for range 3 {
			nest(reader, reader)
		}
	}},
	"TryLock": {"", func() {
		a, b := new(lha.RWMutex), new(lha.Mutex)
		nest(a, b)
		b.Lock()
		a.TryRLock()
		a.TryRLock()
	}},
	"the keys of one ticket": {"", func() {
		var m lha.Keyed[int]
		for _, keys := range [][]int{{1, 2}, {2, 1}} {
			ticket := m.Reserve(keys...)
			_ = ticket.Wait(context.Background())
			_ = ticket.Wait(context.Background())
			ticket.Release()
		}
	}},
	"new locks at old addresses": {"", func() {
		locks, keys := make([]lha.Mutex, 2), make([]lha.Keyed[int], 1)
		for i := range 2 {
			clear(locks)
			clear(keys)
			nest(&locks[i], &locks[1-i])
			nest(fair.OneKey(&keys[0], i), fair.OneKey(&keys[0], 1-i))
		}
	}},
	"new keys at old addresses, and in old entries": {"", func() {
		var m lha.Keyed[*[64]byte]
		for i := range 2000 {
			keys := []sync.Locker{fair.OneKey(&m, new([64]byte)), fair.OneKey(&m, new([64]byte))}
			nest(keys[i/100%2], keys[1-i/100%2])
			if i%100 == 99 {
				runtime.GC()
			}
		}
	}},
	"another goroutine unlocks": {"", func() {
		a, b := new(lha.Mutex), new(lha.Mutex)
		for range 2 {
			a.Lock()
			nest(b)
			elsewhere(a.Unlock)
			nest(b, a)
		}
	}},
	"another goroutine ends one of several reads": {"", func() {
		var m lha.RWMutex
		elsewhere(m.RLock)
		m.RLock()
		elsewhere(m.RUnlock)
		m.RLock()
	}},
}

func playOrderScene(t *testing.T, name, setting string) string {
	t.Helper()
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "FAIRLOCK_ORDER_SCENE="+name, "FAIRLOCK_ORDER="+setting, "FAIRLOCK_SEED=1")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "a warning must not end the program: %s", out)
	return string(out)
}

func TestOnlyOrdersThatCouldDeadlockGetAWarning(t *testing.T) {
	for name, scene := range orderScenes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := playOrderScene(t, name, "")
			if scene.want == "" {
				require.Empty(t, out)
				return
			}
			require.Regexp(t, scene.want, out)
			require.Equal(t, 1, strings.Count(out, "fairlock: "), out)
			require.Empty(t, playOrderScene(t, name, "off"))
		})
	}
}

func TestABadSettingGetsOneMessage(t *testing.T) {
	require.Equal(t, `fairlock: FAIRLOCK_ORDER="maybe" is neither on nor off; using on`+"\n", playOrderScene(t, "TryLock", "maybe"))
}

func TestTheOrdersOfShortLivedLocksTakeBoundedMemory(t *testing.T) {
	var outer lha.Mutex
	var keys lha.Keyed[int]
	next := 0
	heapAfter := func(locks int) uint64 {
		for range locks {
			next++
			nest(&outer, new(lha.Mutex), fair.OneKey(&keys, next))
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	full := heapAfter(10_000)
	require.Less(t, heapAfter(30_000), full+2<<20)
}

func TestNoLockOrKeyIsKeptAlive(t *testing.T) {
	type object struct {
		lha.Mutex
		_ [64]byte
	}
	var keys lha.Keyed[*object]
	var freed atomic.Int32
	lock, key := new(object), new(object)
	runtime.SetFinalizer(lock, func(*object) { freed.Add(1) })
	runtime.SetFinalizer(key, func(*object) { freed.Add(1) })
	nest(lock, fair.OneKey(&keys, key))
	locktest.Until(t, "both are collected", func() bool {
		runtime.GC()
		return freed.Load() == 2
	})
}
