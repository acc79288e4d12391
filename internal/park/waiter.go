// Package park decides who is awake: a waiter's sleep, the relay that keeps a second
// core busy, and a guard. It never affects who gets a lock, and nothing in it yields.
package park

import (
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/internal/bubble"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Spins are counted in loads, not timed, because a synctest bubble's clock stands still.
var (
	waiterSpins = scaled(100_000) // about the time to put a thread to sleep and wake it
	guardSpins  = scaled(10_000)

	// BriefSpins is about what it costs to start and end a queue: a microsecond or two.
	BriefSpins = scaled(800)
)

// scaled allows for the race detector's slow loads.
func scaled(spins int) int {
	if race.Enabled {
		return spins / 100
	}
	return spins
}

// Waiter is one goroutine's wait for a lock.
//
//	state    meaning                            its grant is
//	asleep   parked, or about to be             a Wake
//	awake    running, or woken before its turn  a store, for which it spins
//
// Its queue's guard protects the state. Only the waiter itself goes back to sleep.
type Waiter struct {
	awake   bool
	spins   bool             // it is awake because it is next
	turn    atomic.Uint32    // of an awake waiter: 0 until it runs, then spinning, then granted
	witness *witness.Witness // of turn

	signal

	// outside is a Done channel that was used outside any bubble, and so belongs to
	// none. Knowing it again saves a look at the clock.
	outside <-chan struct{}
}

const spinning, granted = 1, 2

// Init puts a new Waiter on mem.
func (w *Waiter) Init(mem *safemem.Memory) {
	w.witness = witness.New(mem, "turn")
	w.explored = newRegister(mem, "signal")
}

// Ready reports whether w needs no Prepare for a wait with that limit. It inlines.
func (w *Waiter) Ready(limit *Limit) bool {
	return w.channel == w.own && w.own != nil && !w.awake &&
		(limit == nil && !Profiling() || limit != nil && limit.done == w.outside)
}

// Prepare readies w, which may have waited before, for a wait with that limit.
func (w *Waiter) Prepare(limit *Limit) {
	w.reset()
	switch {
	case limit == nil && w.own != nil && !Profiling():
		w.channel = w.own
	case limit != nil && limit.done == w.outside && w.outside != nil:
		w.channel = w.own
	case limit != nil:
		w.PrepareDurable()
		if w.channel == w.own {
			w.outside = limit.done
		}
	case w.explored != nil:
	case Profiling() || bubble.Owns(time.Now()):
		w.useGate()
	default:
		w.useOwnChannel()
	}
}

func (w *Waiter) reset() {
	if w.awake {
		w.awake = false
		w.turn.Store(0)
	}
}

// PrepareDurable is Prepare for a wait with any limit or none, during which a bubble's
// clock runs on.
func (w *Waiter) PrepareDurable() {
	w.reset()
	switch {
	case w.explored != nil:
	case bubble.Owns(time.Now()):
		w.channel = make(chan struct{}, 1)
	default:
		w.useOwnChannel()
	}
}

// Awake reports whether w has been woken before its turn, or has not yet slept.
func (w *Waiter) Awake() bool { return w.awake }

// Running reports whether w is known to be on a core.
func (w *Waiter) Running() bool { return w.awake && w.explored == nil && w.turn.Load() == spinning }

// Grant ends the wait. Unless it must be woken, w may be reused at once.
func (w *Waiter) Grant() (mustWake bool) {
	if !w.awake {
		return true
	}
	w.witness.Write()
	w.turn.Store(granted)
	return false
}

// Rouse makes a sleeper awake, so that it spins until its turn. It leaves alone one
// on a bubble's channel, since it would be fatal to wake that from outside.
func (w *Waiter) Rouse() (mustWake bool) {
	if w.awake || w.channel != nil && w.channel != w.own {
		return false
	}
	w.awake = true
	w.spins = true
	return true
}

// Spin reports whether the grant came while an awake waiter tested for it.
func (w *Waiter) Spin() bool {
	if !w.spins || w.explored != nil {
		w.witness.Read()
		return w.turn.Load() == granted
	}
	w.turn.CompareAndSwap(0, spinning)
	spins := waiterSpins
	if w.channel == nil {
		spins /= 8 // the mutex profile does not see this time
	}
	for range spins {
		if w.turn.Load() == granted {
			return true
		}
	}
	return !w.turn.CompareAndSwap(spinning, 0)
}
