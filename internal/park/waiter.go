// Package park lets one goroutine wait for another to grant it a lock.
package park

import (
	"context"

	"github.com/fairlock/fairlock/safemem"
)

// Waiter is one goroutine's wait. Its state word moves like this:
//
//	state    meaning                            next
//	awake    running, or made runnable          asleep (itself), granted (Grant)
//	asleep   blocked on its bell, or about to   awake (Nudge), granted (Grant)
//	granted  it has the lock                    awake (Reset)
//
// Whoever moves it out of asleep rings the bell, once.
type Waiter struct {
	state safemem.Word

	// A channel is the fastest bell, so the usual one is not behind the interface.
	channel chan struct{}
	bell    bell
}

const (
	awake uint64 = iota
	asleep
	granted
)

// Init readies w for a wait on mem, and reports whether it may later serve
// other goroutines. Only a cancellable waiter heeds the context given to Sleep.
func (w *Waiter) Init(mem *safemem.Memory, cancellable bool) (reusable bool) {
	switch {
	case mem.Explored():
		w.state = mem.Word("waiter")
		w.bell = &registerBell{mem: mem, rung: mem.Word("bell")}
	case cancellable:
		// A fresh channel belongs to the caller's synctest bubble, if there is
		// one, so the bubble's clock can run on to the context's deadline.
		w.bell = make(channelBell, 1)
	case mayBeInBubble():
		w.bell = newMutexBell()
	default:
		w.channel = make(chan struct{}, 1)
		return true
	}
	return false
}

// Reset readies a reusable waiter that was granted for another wait.
func (w *Waiter) Reset() { w.state.Swap(awake) }

// Grant ends the wait. If it reports true, the caller must Ring.
func (w *Waiter) Grant() (mustRing bool) { return w.state.Swap(granted) == asleep }

// Granted reports whether the grant has come.
func (w *Waiter) Granted() bool { return w.state.Load() == granted }

// Ring wakes the waiter that Grant found asleep.
func (w *Waiter) Ring() {
	if w.channel == nil {
		w.bell.ring()
	} else {
		w.channel <- struct{}{}
	}
}

// Nudge wakes a sleeping waiter without ending its wait, so that it is on a
// core when its turn comes. A late Nudge costs only a wake-up, even if the
// waiter has been reused.
func (w *Waiter) Nudge() {
	if w.state.CompareAndSwap(asleep, awake) {
		w.Ring()
	}
}

// Doze reports false if the grant has come. Otherwise the waiter must Sleep.
func (w *Waiter) Doze() bool { return w.state.CompareAndSwap(awake, asleep) }

// Sleep blocks until Grant or Nudge, and reports true. If ctx is done first it
// reports false, and the waiter may Resume but not Doze.
//
// It inlines, because each return after a goroutine switch is mispredicted.
func (w *Waiter) Sleep(ctx context.Context) bool {
	if w.channel == nil {
		return w.bell.await(ctx)
	}
	<-w.channel
	return true
}

// Resume waits, after a Sleep that reported false, for a grant that is known to
// be on its way.
func (w *Waiter) Resume() {
	for w.Sleep(context.Background()); w.Doze(); {
		w.Sleep(context.Background())
	}
}
