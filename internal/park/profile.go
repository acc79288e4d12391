package park

import (
	"runtime"
	"time"
)

// Profiling reports whether pprof's mutex profile is on. The runtime charges a
// wait for a sync.Mutex to the stack that unlocks it, so waiters then park on one.
func Profiling() bool { return runtime.SetMutexProfileFraction(-1) > 0 }

// HoldTimer finds the holds that the mutex profile would charge to others.
//
// A waiter's whole sleep is charged to the holder that ends it, which would spread one
// long hold over all who come after it. So the end of such a hold wakes every waiter,
// and they park again.
type HoldTimer struct {
	start time.Duration // of the present hold or of the queue, whichever came later; or 0
}

// A hold is long if it has lasted for longHold, and for wakeCost for each waiter.
const longHold, wakeCost = 40 * time.Microsecond, 2 * time.Microsecond

// Start is called when a queue starts.
func (h *HoldTimer) Start() {
	h.start = 0
	if Profiling() {
		h.start = now()
	}
}

// EndsLongHold is called at the end of each hold, while the profile is on. It says no
// while r knows the cores to be busy: woken waiters would wait for one, and stall the lock.
func (h *HoldTimer) EndsLongHold(waiters int, r *Relay) bool {
	start := h.start
	h.start = now()
	if r.Crowded(h.start) {
		return false
	}
	return start != 0 && h.start-start >= max(longHold, time.Duration(waiters)*wakeCost)
}

// Restart makes a sleeper that the profile can see awake, only to park again.
func (w *Waiter) Restart() (mustWake bool) {
	return w.channel == nil && w.explored == nil && w.rouse(0)
}
