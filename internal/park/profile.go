package park

import (
	"runtime"
	"time"
)

// profiling reports whether pprof's mutex profile is on. The runtime charges a
// wait for a sync.Mutex to the stack that unlocks it, so waiters then park on one.
func profiling() bool { return runtime.SetMutexProfileFraction(-1) > 0 }

// HoldTimer finds the holds that the mutex profile would otherwise miss.
//
// A waiter's whole wait is charged to the holder that wakes it. That is fair while
// holds are alike, but would spread one long hold over all who come after it. So
// the end of such a hold wakes every waiter, and they park again.
type HoldTimer struct {
	last  time.Duration // of the latest hand-off, or 0
	usual time.Duration // a moving average
}

const (
	longHold      = time.Millisecond
	longOverUsual = 8
	costOfAWake   = 10 * time.Microsecond // ten times the real one, which keeps the total small
)

// Start notes when the first waiter came.
func (h *HoldTimer) Start() {
	if profiling() {
		h.last = now()
	}
}

// EndsLongHold is called at each hand-off.
func (h *HoldTimer) EndsLongHold(waiters int) bool { return profiling() && h.timeHold(waiters) }

func (h *HoldTimer) timeHold(waiters int) bool {
	start := h.last
	if h.last = now(); start == 0 {
		return false
	}
	hold, usual := min(max(h.last-start, 0), time.Hour), h.usual
	h.usual += (hold - usual) / 4
	return waiters > 1 && hold >= max(longHold, longOverUsual*usual, time.Duration(waiters)*costOfAWake)
}
