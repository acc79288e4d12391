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
const (
	// BriefSpin is about what it costs to start and end a queue: a microsecond or two.
	BriefSpin = 800 / race.Slowdown

	longSpin = 12_500 / race.Slowdown // the unit of a waiter's spin, and the whole of a guard's
)

// Waiter is one goroutine's wait for a lock.
//
//	state    meaning                            its grant is
//	asleep   parked, or about to be             a Wake
//	awake    running, or woken before its turn  a store, for which it spins
//
// Its queue's guard protects the state. Only the waiter itself goes back to sleep. One
// that has never been prepared counts as awake, so nothing here wakes it.
type Waiter struct {
	turn   atomic.Uint32 // of an awake waiter: 0 until it runs, then spinning, then granted
	spins  uint8         // so many long spins it waits for that
	asleep bool
	usual  bool // it sleeps on its own channel
	signal

	// outside is a Done channel that was used outside any bubble, and so belongs to
	// none. Knowing it again saves a look at the clock.
	outside <-chan struct{}
	witness *witness.Witness // of turn
}

const spinning, granted = 1, 2

// Init puts a new Waiter on mem.
func (w *Waiter) Init(mem *safemem.Memory) {
	w.witness = witness.New(mem, "turn")
	w.explored = witness.New(mem, "signal")
}

// Reset makes w a sleeper, once its wait has ended.
func (w *Waiter) Reset() {
	if !w.asleep {
		w.asleep = true
		w.turn.Store(0)
	}
}

// Ready reports whether w, which has been Reset, needs no Prepare for a wait with that limit.
func (w *Waiter) Ready(limit *Limit) bool {
	if limit == nil {
		return w.usual && !Profiling()
	}
	return w.usual && limit.done == w.outside
}

// Prepare readies w, which may have waited before, for a wait with that limit. If that
// is durable, a bubble's clock runs on meanwhile, as it always does with a limit.
func (w *Waiter) Prepare(limit *Limit, durable bool) {
	w.Reset()
	plain := limit == nil && !durable
	switch {
	case w.explored != nil:
	case plain && Profiling():
		w.useGate()
	case plain && w.own != nil:
		w.channel = w.own
	case limit != nil && limit.done == w.outside, !bubble.Owns(time.Now()):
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
	w.usual = w.channel != nil && w.channel == w.own
}

// Awake reports whether w has been woken before its turn, or has not yet slept.
func (w *Waiter) Awake() bool { return !w.asleep }

// Running reports whether w is known to be on a core.
func (w *Waiter) Running() bool { return !w.asleep && w.turn.Load() == spinning }

// Grant ends the wait. Unless it must be woken, w may be reused at once.
func (w *Waiter) Grant() (mustWake bool) {
	if w.asleep {
		return true
	}
	w.witness.Write()
	w.turn.Store(granted)
	return false
}

// rouse makes a sleeper awake, for so many long spins. It leaves alone one on a
// bubble's channel, since it would be fatal to wake that from outside.
func (w *Waiter) rouse(spins uint8) (mustWake bool) {
	if !w.asleep || w.channel != nil && !w.usual {
		return false
	}
	if !w.usual {
		spins = min(spins, 1) // the mutex profile does not see this time
	}
	w.asleep = false
	w.spins = spins
	return true
}

// Spin reports whether the grant came while an awake waiter tested for it.
func (w *Waiter) Spin() bool {
	if w.spins == 0 {
		w.witness.Read()
		return w.turn.Load() == granted
	}
	if !w.turn.CompareAndSwap(0, spinning) {
		return true
	}
	for range int(w.spins) * longSpin {
		if w.turn.Load() == granted {
			return true
		}
	}
	return !w.turn.CompareAndSwap(spinning, 0)
}
