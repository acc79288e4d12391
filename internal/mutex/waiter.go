package mutex

import (
	"sync"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/park"
)

// waiter is one call in a queue. It fills two cache lines, and a hand-off writes only the first.
type waiter struct {
	call       cohort.Call[*waiter]
	nextToWake *waiter
	kept       uint32 // 1 while both its call and a queue's spares have it
	last       bool   // it left the queue empty, and must end it
	pooled     bool   // it goes back to the pool
	park.Waiter
	ticket interface{ grant() } // if set, no goroutine is parked here
}

var waiters sync.Pool

func (k *Kind) getWaiter() (w *waiter) {
	if k.pooled() {
		w, _ = waiters.Get().(*waiter)
	}
	if w == nil {
		w = &waiter{pooled: k.pooled()}
		w.call.Caller = w
		w.Init(k.mem)
	}
	return w
}

// letGo is the last that a call or a queue does with w. The second to let go pools it.
func (w *waiter) letGo() {
	if atomic.SwapUint32(&w.kept, 0) == 0 && w.pooled {
		waiters.Put(w)
	}
}

// spares are the waiters of a queue's last two hand-offs. The older one's call has
// usually returned, so the next call can have it without the cost of the pool.
type spares struct{ older, newer *waiter }

// keep takes a waiter that has yet to be granted the lock. The caller must let go of
// the one that it returns, if any.
func (s *spares) keep(w *waiter) (surplus *waiter) {
	w.kept = 1
	surplus = s.older
	s.older = s.newer
	s.newer = w
	return surplus
}

// take returns a waiter that is ready for a wait with that limit, or nil.
func (s *spares) take(limit *park.Limit) *waiter {
	w := s.older
	if w == nil || atomic.LoadUint32(&w.kept) != 0 || !w.Ready(limit) {
		return nil
	}
	s.older = nil
	return w
}
