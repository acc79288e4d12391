package park

import (
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/internal/race"
)

// SpinPolicy decides whether a lock's waiters spin. It never affects who enters.
//
// If they only sleep, a queue runs on one core, as a channel's does. If the next
// one spins, and is woken one turn early to do so, their work overlaps on two
// cores. That is up to twice as fast, but slower if passages are shorter than the
// cache misses, and hundreds of times slower if the next holder has to wait for a
// core.
//
// So the policy measures. It learns what a hand-off to a sleeper costs, and lets
// waiters spin for as long as that has saved time. It asks the runtime nothing,
// since the answers come from behind locks that a hand-off must not wait for.
//
// Unrelated locks may share a policy, so the race detector is not shown it. All
// but Spins needs their common guard.
type SpinPolicy struct {
	spins atomic.Bool

	lock      uintptr       // the address of the lock that is being measured
	last      time.Duration // when the clock was last read
	untimed   int32         // hand-offs since then
	timeAt    int32         // when untimed reaches this, it is read again
	handOffs  int32         // since waiters began or ceased to spin
	wins      uint8         // trials of spinning in a row that saved time
	sleepCost time.Duration // a moving average

	// balance is what spinning has saved, or how long until it is tried again.
	balance time.Duration
}

const (
	fewestAsleep = 128  // hand-offs that measure sleepCost
	mostSpinning = 1024 // hand-offs before it is measured again, times 4 for each win
	maxWins      = 3
	clockEvery   = 32 // hand-offs between clock readings while waiters sleep

	stake     = time.Millisecond / 2  // what a trial may lose while another core wakes up
	maxSaving = 8 * time.Millisecond  // rides out a hiccup, but not a lost time slice
	penalty   = 100                   // a loss of d means no trial for 100 d, so losses stay near 1%
	maxStep   = 50 * time.Millisecond // bounds the penalty, and the jump out of a synctest bubble's time
)

var epoch = time.Now()

func now() time.Duration { return time.Since(epoch) }

// Spins reports whether waiters should spin.
func (p *SpinPolicy) Spins() bool {
	race.Disable()
	spins := p.spins.Load()
	race.Enable()
	return spins
}

// HandOff notes a hand-off of the lock at an address. wasIdle says that the lock
// has been idle since its last one, and so may have served calls unseen.
//
//go:norace
func (p *SpinPolicy) HandOff(lock uintptr, wasIdle bool) {
	if p.untimed++; p.untimed >= p.timeAt || wasIdle {
		p.time(lock, wasIdle)
	}
}

//go:norace
func (p *SpinPolicy) time(lock uintptr, wasIdle bool) {
	spins := p.Spins()
	next := p.observe(now(), lock, spins, wasIdle)
	if p.timeAt = clockEvery; next {
		p.timeAt = 1
	}
	if next != spins {
		race.Disable()
		p.spins.Store(next)
		race.Enable()
	}
}

// observe returns whether to spin from now on.
//
//go:norace
func (p *SpinPolicy) observe(now time.Duration, lock uintptr, spins, wasIdle bool) bool {
	elapsed, n := min(max(now-p.last, 0), maxStep), p.untimed
	if lock != p.lock {
		if elapsed < stake && now >= p.last {
			p.untimed--
			return spins // the other lock is still busy
		}
		p.lock, p.last, p.untimed, p.handOffs, p.wins, p.sleepCost, p.balance = lock, now, 0, 0, 0, 0, 0
		return false
	}
	p.last, p.untimed = now, 0
	p.handOffs = min(p.handOffs+n, mostSpinning<<(2*maxWins))
	switch {
	case spins && wasIdle:
		return p.keepSpinning(elapsed / 2) // a queue that empties is the best outcome
	case spins:
		return p.keepSpinning(time.Duration(n)*p.sleepCost - elapsed)
	case !wasIdle:
		p.learn(elapsed/time.Duration(n), n)
	}
	if p.balance = max(p.balance-elapsed, 0); p.balance > 0 || p.handOffs < fewestAsleep {
		return false
	}
	p.handOffs, p.balance = 0, stake
	return true
}

//go:norace
func (p *SpinPolicy) keepSpinning(saved time.Duration) bool {
	switch p.balance = min(p.balance+saved, maxSaving); {
	case p.balance >= 0 && p.handOffs < mostSpinning<<(2*p.wins):
		return true
	case p.balance < stake:
		p.balance, p.wins = penalty*(stake-p.balance), 0
	default:
		p.balance, p.wins = 0, min(p.wins+1, maxWins)
	}
	p.handOffs = 0
	return false
}

// learn takes in n hand-offs to sleepers, of a mean cost. The estimate falls fast
// and rises slowly, so that one stall does not make spinning look cheap.
//
//go:norace
func (p *SpinPolicy) learn(cost time.Duration, n int32) {
	if p.sleepCost == 0 || cost < p.sleepCost/2 {
		p.sleepCost = cost
	}
	p.sleepCost += (min(cost, 2*p.sleepCost) - p.sleepCost) * time.Duration(max(n, 4)) / (2 * clockEvery)
}
