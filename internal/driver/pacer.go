package driver

import (
	"runtime"
	"time"
)

// pacer decides how waiters wait. It never affects who enters.
//
// Lazy waiters sleep until they have the lock, so a queue runs on one core, as
// a channel's does. Eager ones spin when they are next, and are woken one turn
// early to do so, which overlaps their work on two cores. That is up to twice
// as fast, but slower if passages are shorter than the cache misses, and
// hundreds of times slower if the next holder has to queue for a core.
//
// So the pacer measures. It learns what a lazy hand-off costs, and stays eager
// for as long as that has saved time.
type pacer struct {
	last     time.Duration // when the clock was last read
	untimed  int32         // hand-offs since then
	handoffs int32         // in this stint, lazy or eager
	lazyCost time.Duration // a moving average

	// balance is what the eager stint has saved, or what the lazy one has yet to
	// wait out.
	balance time.Duration
}

const (
	lazyStint  = 128     // the fewest hand-offs that measure lazyCost
	eagerStint = 1 << 16 // the most before it is measured again
	clockEvery = 32      // hand-offs between clock readings in a long, lazy queue

	stake     = 300 * time.Microsecond // what an eager stint may lose while another core wakes up
	maxSaving = 8 * time.Millisecond   // rides out a hiccup, but not a lost time slice
	penalty   = 50                     // a loss of d means lazy for 50 d, so losses stay near 2%
	maxStep   = 50 * time.Millisecond  // bounds the penalty, and the jump into a synctest bubble's time
)

var epoch = time.Now()

// due counts a hand-off, and reports whether it is time to call decide.
func (p *pacer) due(eager, longQueue bool) bool {
	p.untimed++
	return eager || !longQueue || p.untimed >= clockEvery
}

// decide returns whether to be eager from now on. wasIdle says that the lock
// has been idle since the last call, and so may have served calls unseen.
func (p *pacer) decide(now time.Duration, eager, wasIdle bool) bool {
	elapsed, n := min(max(now-p.last, 0), maxStep), p.untimed
	p.last, p.untimed = now, 0
	p.handoffs = min(p.handoffs+n, eagerStint)

	if !eager {
		if !wasIdle {
			weight := time.Duration(min(n, clockEvery))
			p.lazyCost += (elapsed/time.Duration(n) - p.lazyCost) * weight / (2 * clockEvery)
		}
		if p.balance = max(p.balance-elapsed, 0); p.balance > 0 || p.handoffs < lazyStint {
			return false
		}
		p.handoffs, p.balance = 0, stake
		return runtime.GOMAXPROCS(0) > 1
	}

	saved := time.Duration(n)*p.lazyCost - elapsed
	if wasIdle {
		saved = elapsed / 2 // a queue that empties is the best outcome
	}
	if p.balance = min(p.balance+saved, maxSaving); p.balance >= 0 && p.handoffs < eagerStint {
		return true
	}
	if p.handoffs = 0; p.balance < 0 {
		p.balance = penalty * (stake - p.balance)
	} else {
		p.balance = 0
	}
	return false
}

// pace tells the pacer of an Unlock that found the word at old.
func (r *room) pace(old state) {
	eager := r.eager.Load()
	if r.pacer.due(eager, old&lined != 0) && r.pacer.decide(time.Since(epoch), eager, old&idleHeld != 0) != eager {
		r.eager.Store(!eager)
	}
}
