package watch

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"time"
)

// A lock may call time.Sleep as it waits. The explorer cannot skip that, so its long tests of
// such a lock get a time each, and the result says how far they came.

// The time that a test of such a lock gets. The more important tests get longer.
const (
	ShortTest = 200 * time.Millisecond
	LongTest  = 2 * time.Second
)

// noteSleep keeps Go's scheduler busy until stop is closed. An idle one makes a sleep of a
// microsecond last for a millisecond.
func (w *Watch) noteSleep(line string, stop <-chan struct{}) {
	w.sleepsAt.Store(&line)
	for range min(runtime.GOMAXPROCS(0), 4) {
		go func() {
			for {
				select {
				case <-stop:
					return
				default:
					runtime.Gosched()
				}
			}
		}()
	}
}

// Allow starts a test that counts in some unit. outOfTime takes its count so far, and is
// never true of a lock that does not sleep. A test with no unit is not reported.
func (w *Watch) Allow(d time.Duration, unit string) (outOfTime func(count int) bool) {
	start := time.Now()
	return func(count int) bool {
		if w.sleepsAt.Load() == nil || time.Since(start) < d {
			return false
		}
		if w.shortened == nil {
			w.shortened = map[string]int{}
		}
		if least, ok := w.shortened[unit]; unit != "" && (!ok || count < least) {
			w.shortened[unit] = count
		}
		return true
	}
}

// Shortened returns the assumption that says which tests ran out of time, if any did.
func (w *Watch) Shortened() []string {
	var counts []string
	for _, unit := range slices.Sorted(maps.Keys(w.shortened)) {
		counts = append(counts, fmt.Sprint(w.shortened[unit], " ", unit))
	}
	if counts == nil {
		return nil
	}
	return []string{fmt.Sprintf("the lock sleeps at %s, so some of those tests had time for only %s: "+
		"skip the sleep if mem.Explored() to have them in full", *w.sleepsAt.Load(), strings.Join(counts, ", "))}
}
