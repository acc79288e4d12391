package locktest

import (
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

// Queue is a lock that counts its waiters.
type Queue interface {
	sync.Locker
	Waiters() int
}

//go:noinline
func slowHolder(l sync.Locker, hold func()) {
	defer l.Unlock()
	hold()
}

// blamed returns the number of waits that the mutex profile charges to slowHolder.
func blamed() (waits int64) {
	n, _ := runtime.MutexProfile(nil)
	records := make([]runtime.BlockProfileRecord, n+100)
	n, _ = runtime.MutexProfile(records)
	for _, r := range records[:n] {
		for frames, more := runtime.CallersFrames(r.Stack()), true; more; {
			var frame runtime.Frame
			frame, more = frames.Next()
			if strings.HasSuffix(frame.Function, ".slowHolder") {
				waits += r.Count
			}
		}
	}
	return waits
}

// CheckMutexProfile turns the profile on after a lock has been in use. Then a
// long hold through holder must be charged with the waits of all who call waiter.
func CheckMutexProfile(t *testing.T, holder sync.Locker, waiter Queue) {
	t.Helper()
	hold := func(waiters int, meanwhile func()) {
		var group Group
		holder.Lock()
		slowHolder(holder, func() {
			for range waiters {
				group.Go(func() { pass(waiter) })
			}
			Until(t, "all have their places", func() bool { return waiter.Waiters() == waiters })
			meanwhile()
		})
		group.Wait(t)
	}
	hold(crowd, func() {}) // leaves waiters to be reused
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(1))
	for _, waiters := range []int{1, 5} {
		// It may take a second try, since only the next waiter is charged while the cores are crowded.
		Until(t, "the long hold is charged with every wait", func() bool {
			before := blamed()
			hold(waiters, func() {
				UntilStacks(t, waiters, "[sync.Mutex.Lock", "internal/mutex/park")
				placed := time.Now()
				Until(t, "the hold is a long one", func() bool { return time.Since(placed) > 100*time.Microsecond })
			})
			return blamed()-before >= int64(waiters)
		})
	}
}
