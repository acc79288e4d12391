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

// decide returns whether to be eager from now on. wasIdle says that the lock
// has been idle since the last call, and so may have served calls unseen.
func (p *pacer) decide(now time.Duration, eager, wasIdle bool) bool {
	elapsed, n := min(max(now-p.last, 0), maxStep), p.untimed
	p.last, p.untimed = now, 0
	p.handoffs = min(p.handoffs+n, eagerStint)

	if !eager {
		if !wasIdle {
			p.learn(elapsed/time.Duration(n), n)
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

// learn takes in n lazy hand-offs of a mean cost. The estimate falls fast and
// rises slowly, so that one stall does not make eagerness look cheap.
func (p *pacer) learn(cost time.Duration, n int32) {
	if p.lazyCost == 0 || cost < p.lazyCost/2 {
		p.lazyCost = cost
	}
	p.lazyCost += (min(cost, 2*p.lazyCost) - p.lazyCost) * time.Duration(max(n, 4)) / (4 * clockEvery)
}

// pace tells the pacer of an Unlock that found the word at old.
func (r *room) pace(old state) {
	eager, wasIdle := r.eager.Load(), old&idleHeld != 0
	if r.pacer.untimed++; !eager && !wasIdle && old&lined != 0 && r.pacer.untimed < clockEvery {
		return
	}
	if r.pacer.decide(time.Since(epoch), eager, wasIdle) != eager {
		r.eager.Store(!eager)
	}
}
