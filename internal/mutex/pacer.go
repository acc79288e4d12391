package mutex

import (
	"time"

	"github.com/fairlock/fairlock/internal/park"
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
	wins     uint8         // eager stints in a row that saved time
	lazyCost time.Duration // a moving average

	// balance is what the eager stint has saved, or what the lazy one has yet to
	// wait out.
	balance time.Duration
}

const (
	lazyStint  = 128  // the fewest hand-offs that measure lazyCost
	eagerStint = 1024 // the most before it is measured again, times 4 for each win
	maxWins    = 3
	clockEvery = 32 // hand-offs between clock readings in a long, lazy queue

	stake     = time.Millisecond      // what an eager stint may lose while another core wakes up
	maxSaving = 8 * time.Millisecond  // rides out a hiccup, but not a lost time slice
	penalty   = 50                    // a loss of d means lazy for 50 d, so losses stay near 2%
	maxStep   = 50 * time.Millisecond // bounds the penalty, and the jump out of a synctest bubble's time
)

var epoch = time.Now()

// pace tells the pacer of an Unlock that found the word at old.
func (r *room) pace(old state) {
	p, eager, wasIdle := &r.pacer, r.eager.Load(), old&idleHeld != 0
	if p.untimed++; !eager && !wasIdle && old&lined != 0 && p.untimed < clockEvery {
		return
	}
	if p.decide(time.Since(epoch), eager, wasIdle) != eager && (eager || park.CoresToSpare()) {
		r.eager.Store(!eager)
	}
}

// decide returns whether to be eager from now on. wasIdle says that the lock
// has been idle since the last call, and so may have served calls unseen.
func (p *pacer) decide(now time.Duration, eager, wasIdle bool) bool {
	elapsed, n := min(max(now-p.last, 0), maxStep), p.untimed
	p.last, p.untimed = now, 0
	p.handoffs = min(p.handoffs+n, eagerStint<<(2*maxWins))
	switch {
	case eager && wasIdle:
		return p.stayEager(elapsed / 2) // a queue that empties is the best outcome
	case eager:
		return p.stayEager(time.Duration(n)*p.lazyCost - elapsed)
	case !wasIdle:
		p.learn(elapsed/time.Duration(n), n)
	}
	if p.balance = max(p.balance-elapsed, 0); p.balance > 0 || p.handoffs < lazyStint {
		return false
	}
	p.handoffs, p.balance = 0, stake
	return true
}

func (p *pacer) stayEager(saved time.Duration) bool {
	switch p.balance = min(p.balance+saved, maxSaving); {
	case p.balance >= 0 && p.handoffs < eagerStint<<(2*p.wins):
		return true
	case p.balance < stake:
		p.balance, p.wins = penalty*(stake-p.balance), 0
	default:
		p.balance, p.wins = 0, min(p.wins+1, maxWins)
	}
	p.handoffs = 0
	return false
}

// learn takes in n lazy hand-offs of a mean cost. The estimate falls fast and
// rises slowly, so that one stall does not make eagerness look cheap.
func (p *pacer) learn(cost time.Duration, n int32) {
	if p.lazyCost == 0 || cost < p.lazyCost/2 {
		p.lazyCost = cost
	}
	p.lazyCost += (min(cost, 2*p.lazyCost) - p.lazyCost) * time.Duration(max(n, 4)) / (2 * clockEvery)
}
