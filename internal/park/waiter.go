// Package park lets a goroutine wait for another to grant it a lock: asleep, or
// spinning where that is faster.
package park

import (
	"context"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/hardware"
	"github.com/fairlock/fairlock/safemem"
)

// Waiter is one goroutine's wait. It is in one of three states:
//
//	state    meaning                     next
//	asleep   parked, or about to be      awake (Nudge), granted (Grant)
//	awake    running, or made runnable   asleep (Doze), granted (Grant)
//	granted  it has the lock             asleep (Init)
//
// The methods that change the state need the guard of the waiter's queue. If Nudge
// or Grant finds it asleep, their caller owes it one Wake.
type Waiter struct {
	granted uint32
	awake   bool
	next    bool          // it was last woken because it is next
	seen    *safemem.Word // granted, for the explorer to see

	bell
}

// Init readies w, which may have waited before, for a wait on mem. done is the
// channel that Sleep will be given.
func (w *Waiter) Init(mem *safemem.Memory, done <-chan struct{}) {
	w.granted, w.awake = 0, false
	if w.own == nil || done != w.outside || done == nil && profiling() || w.channel != w.own {
		w.InitState(mem)
		w.choose(mem, done)
	}
}

// InitState readies a new waiter that will never Sleep.
func (w *Waiter) InitState(mem *safemem.Memory) {
	if mem.Explored() {
		seen := mem.Word("granted")
		w.seen = &seen
	}
}

// Grant ends the wait. Unless it must be woken, w may be reused at once.
func (w *Waiter) Grant() (mustWake bool) {
	mustWake, w.awake = !w.awake, true
	if w.seen != nil {
		w.seen.Swap(1)
	} else {
		hardware.StoreUint32(&w.granted, 1)
	}
	return mustWake
}

// Granted reports whether the grant has come.
func (w *Waiter) Granted() bool {
	return atomic.LoadUint32(&w.granted) != 0 || w.seen != nil && w.seenGranted()
}

//go:noinline
func (w *Waiter) seenGranted() bool { return w.seen.Load() != 0 }

// Nudge makes a sleeper run without ending its wait. If it is next, it may Spin,
// so that it is on a core when its turn comes.
func (w *Waiter) Nudge(next bool) (mustWake bool) {
	if w.awake {
		return false
	}
	w.awake, w.next = true, next
	return true
}

// Doze reports false if the grant has come. Otherwise the waiter must Sleep.
func (w *Waiter) Doze() bool {
	if w.Granted() {
		return false
	}
	w.awake = false
	return true
}

// Awake reports, to a waiter whose Sleep reported false, whether a Wake is on its
// way. If so it must Sleep again, with no context, to take it.
func (w *Waiter) Awake() bool { return w.awake }

// Sleep blocks until a Wake, and reports true. If ctx is done first it reports
// false. It inlines, because each return after a goroutine switch is mispredicted.
func (w *Waiter) Sleep(ctx context.Context, done <-chan struct{}) bool {
	if done != nil || w.channel == nil {
		return w.await(ctx, done)
	}
	<-w.channel
	return true
}

// Unmark makes Granted false again, as the last thing that a goroutine does to w.
func (w *Waiter) Unmark() { hardware.StoreUint32(&w.granted, 0) }
