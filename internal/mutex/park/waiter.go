package park

import (
	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/internal/mutex/bubble"
	"github.com/fairlock/fairlock/safemem"
)

// Waiter is one goroutine's wait for a lock.
//
//	state    meaning                            its grant is
//	asleep   parked, or about to be             a Wake
//	awake    running, or woken before its turn  a store, for which it spins
//
// Its queue's guard protects the state. Others may make it awake, but only the waiter
// itself goes back to sleep. So each sleep gets exactly one Wake.
type Waiter struct {
	awake     bool
	spinLoads int32        // how long it spins once it is awake
	turn      witness.Word // of an awake waiter: notRunning, spinning or granted
	signal

	// outside is a Done channel that was used outside any bubble, and so belongs to none. A wait
	// on it cannot be durable, so only a caller who asks for that needs to look for a bubble.
	outside <-chan struct{}
}

const notRunning, spinning, granted = 0, 1, 2

// Init puts an unused Waiter on mem.
func (w *Waiter) Init(mem *safemem.Memory) {
	w.turn.Init(mem, "turn")
	w.init(mem)
}

// Prepare readies w, which may have waited before, for a wait with that limit. If the wait
// is durable, a bubble's clock runs on meanwhile, as it always does with a limit. Only a
// wait that is not durable and has no limit shows in the mutex profile.
func (w *Waiter) Prepare(limit *Limit, durable bool) {
	if w.awake {
		w.awake = false
		w.turn.Swap(notRunning)
	}
	plain := limit == nil && !durable
	switch {
	case w.explored != nil:
	case plain && Profiling():
		w.useGate()
	case plain && w.own != nil:
		w.channel = w.own
	case limit != nil && !durable && limit.done == w.outside, !bubble.Inside():
		if w.own == nil {
			w.own = make(chan struct{}, 1)
		}
		w.channel = w.own
		if limit != nil {
			w.outside = limit.done
		}
	case plain:
		w.useGate()
	default:
		w.channel = make(chan struct{}, 1)
	}
}

// PreparedFor reports whether Prepare(limit, false) is sure to change nothing. It inlines.
func (w *Waiter) PreparedFor(limit *Limit) bool {
	return limit == nil && !w.awake && w.channel == w.own && !w.Profiled() && !Profiling()
}

// InBubble reports whether w sleeps on a bubble's channel. To wake it from outside that
// bubble is fatal, so only the hand-off that gives it the lock may wake it.
func (w *Waiter) InBubble() bool { return w.channel != nil && w.channel != w.own }

// Profiled reports whether the mutex profile can see w's sleep. It charges the
// time to the goroutine that calls Wake.
func (w *Waiter) Profiled() bool { return w.channel == nil && w.explored == nil }

// Awake reports whether w has been woken before its turn, or has not yet slept.
func (w *Waiter) Awake() bool { return w.awake }

// Running reports whether w is known to be on a core.
func (w *Waiter) Running() bool { return w.awake && w.turn.Load() == spinning }

// Grant ends the wait of an awake waiter, which may be reused at once.
func (w *Waiter) Grant() { w.turn.Swap(granted) }

// Rouse makes a sleeper awake, so that it spins for its turn. It reports false, and does
// nothing, if w is awake already, cannot be woken early, or could only spin in vain.
func (w *Waiter) Rouse() (mustWake bool) {
	if w.awake || w.InBubble() || w.explored == nil && !CanSpin() {
		return false
	}
	w.awake = true
	w.spinLoads = waiterSpinLoads
	if w.Profiled() {
		w.spinLoads /= 8 // the mutex profile does not see this time
	}
	return true
}

// Spin reports whether the grant came while an awake waiter tested for it.
func (w *Waiter) Spin() bool {
	if !w.turn.CompareAndSwap(notRunning, spinning) {
		return true
	}
	w.turn.SpinWhile(spinning, spinning, int(w.spinLoads))
	// The load comes first, since even a swap that fails must wait to own the cache line.
	if w.turn.Load() == granted || !w.turn.CompareAndSwap(spinning, notRunning) {
		return true
	}
	if w.spinLoads > 0 {
		CountCores()
	}
	return false
}

// GoToSleep makes an awake waiter a sleeper again. It reports whether w has spun in vain.
func (w *Waiter) GoToSleep() (spun bool) {
	w.awake = false
	return w.spinLoads > 0
}
