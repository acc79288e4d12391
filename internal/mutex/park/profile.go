package park

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Profiling reports whether pprof's mutex profile is on. The runtime charges a
// wait for a sync.Mutex to the stack that unlocks it, so waiters then park on one.
func Profiling() bool { return runtime.SetMutexProfileFraction(-1) > 0 }

// HoldTimer finds the holds that the mutex profile would charge to others.
//
// A waiter's whole sleep is charged to the holder that ends it, which would spread one
// long hold over all who come after it. So the end of such a hold restarts the sleep of
// every waiter: they wake up, and park again.
//
// Waiters call its methods without the queue's guard. A late call spoils one measurement.
type HoldTimer struct {
	holdStart   atomic.Int64 // when the present holder began to run, or 0 if that is unknown
	lastRestart atomic.Int64
	quietUntil  atomic.Int64 // no sleep is restarted before this time
}

const (
	// A hold is long if it has lasted for minLongHold, and for restartCost for each waiter.
	minLongHold, restartCost = 40 * time.Microsecond, 2 * time.Microsecond

	// A restart is followed by a pause of so many times its length. That bounds the
	// share of the lock's time that profiling takes.
	pauseFactor = 10

	// A goroutine that waits longer than this for a core has waited for a time slice to end.
	busyCoreDelay = 5 * time.Millisecond
)

// StartHold notes that a hold has begun.
func (h *HoldTimer) StartHold(now time.Duration) { h.holdStart.Store(int64(max(now, 0))) }

// EndHold reports whether the hold that ends now was long, and whether to restart the
// sleep of so many waiters.
func (h *HoldTimer) EndHold(waiters int, now time.Duration) (long, restart bool) {
	start := time.Duration(h.holdStart.Load())
	h.StartHold(now) // until the next holder corrects it
	long = start != 0 && now-start >= max(minLongHold, time.Duration(waiters)*restartCost)
	restart = long && waiters > 1 && now >= time.Duration(h.quietUntil.Load())
	if restart {
		h.lastRestart.Store(int64(now))
		h.pause(now, time.Duration(waiters)*restartCost)
	}
	return long, restart
}

// Restarted notes that a waiter whose sleep was restarted has run. The last to do so
// shows how long the restart really took.
func (h *HoldTimer) Restarted(now time.Duration) {
	h.pause(now, now-time.Duration(h.lastRestart.Load()))
}

// CoreFound notes how long a courier waited for a core. While the cores are busy, a
// restarted waiter would wait as long, and stall the lock.
func (h *HoldTimer) CoreFound(now, delay time.Duration) {
	if delay > busyCoreDelay {
		h.pause(now, delay)
	}
}

func (h *HoldTimer) pause(now, cost time.Duration) {
	h.quietUntil.Store(max(h.quietUntil.Load(), int64(now+pauseFactor*cost)))
}

// Restart makes a sleeper that the profile can see awake, only to park again.
func (w *Waiter) Restart() (mustWake bool) {
	if w.awake || !w.Profiled() {
		return false
	}
	w.awake = true
	w.spinLoads = 0
	return true
}

// Restarted reports whether w has been woken by Restart.
func (w *Waiter) Restarted() bool { return w.awake && w.spinLoads == 0 }
