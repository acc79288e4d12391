package mutex

import (
	"sync"

	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/safemem"
)

// waiter is one contended call.
type waiter struct {
	park.Waiter
	reusable bool

	// The line's guard protects these once the waiter has joined the line.
	seat       int // or inLine
	prev, next *waiter
}

const inLine = -1

// spareWaiters is shared by all locks. Builds with the race detector do not use
// it: it would order the calls of unrelated locks, and so hide races.
var spareWaiters sync.Pool

func newWaiter(mem *safemem.Memory, cancellable bool) *waiter {
	pooled := !race.Enabled && mem == nil
	if pooled && !cancellable {
		if w, ok := spareWaiters.Get().(*waiter); ok {
			return w
		}
	}
	w := new(waiter)
	w.reusable = w.Init(mem, cancellable) && pooled
	return w
}

func (w *waiter) recycle() {
	if w.reusable {
		w.Reset()
		spareWaiters.Put(w)
	}
}
