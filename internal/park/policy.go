package park

import (
	"runtime"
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
// So the policy measures. It learns what a hand-off to a sleeper costs, probes for
// a free core, and then lets waiters spin for as long as that has saved time. It
// asks the runtime nothing, since the answers come from behind locks that a
// hand-off must not wait for.
//
// Unrelated locks may share a policy, so the race detector is not shown it. All
// methods but Spins need their common guard.
type SpinPolicy struct {
	spins atomic.Bool

	lock      uintptr       // the address of the lock that is being measured
	last      time.Duration // when the clock was last read
	since     time.Duration // when waiters began to spin
	untimed   int32         // hand-offs since last
	timeAt    int32         // when untimed reaches this, the clock is read again
	handOffs  int           // since waiters began or ceased to spin
	losses    uint8         // trials in a row that lost time
	sleepCost time.Duration // of a hand-off to a sleeper: a moving average

	// balance is what spinning has saved, or how long until it is tried again.
	balance time.Duration
}

const (
	clockEvery = 32 // hand-offs between clock readings while waiters sleep

	// sleepCost is measured over this many hand-offs, after a round of the queue has
	// brought the waiters into one core's cache.
	measured = 128

	// It is measured again once waiters have spun for this many times as many
	// hand-offs, and for this long.
	spinShare  = 64
	spinPeriod = 50 * time.Millisecond

	stake     = time.Millisecond      // what a probe may take, or a trial lose, while another core wakes up
	maxSaving = 8 * time.Millisecond  // rides out a hiccup, but not a lost time slice
	maxStep   = 50 * time.Millisecond // bounds a loss, and the jump out of a synctest bubble's time
)

// penalties are by losses in a row: a loss of d means no trial for so many times d.
// The first may be hiccups, and the last keeps losses under 1% of the time.
var penalties = [...]time.Duration{2, 8, 32, 128}

// steady is where penalties start after a loss that no one stall explains.
const steady = 2

var epoch = time.Now()

func now() time.Duration { return time.Since(epoch) }

// Spins reports whether waiters should spin.
func (p *SpinPolicy) Spins() bool {
	race.Disable()
	spins := p.spins.Load()
	race.Enable()
	return spins
}

//go:norace
func (p *SpinPolicy) set(spins bool) {
	if p.handOffs, p.timeAt = 0, clockEvery; spins {
		p.timeAt = 1
	}
	if p.Spins() != spins {
		race.Disable()
		p.spins.Store(spins)
		race.Enable()
	}
}

// Rest makes waiters sleep, after a wait that cannot be compared with the others.
func (p *SpinPolicy) Rest() { p.set(false) }

// HandOff notes a hand-off of the lock at an address. wasIdle says that the lock
// has been idle since its last one, and so may have served calls unseen. If it
// reports true, the caller must finish the hand-off, Probe, and call Probed.
//
//go:norace
func (p *SpinPolicy) HandOff(lock uintptr, waiters int, wasIdle bool) (probe bool) {
	p.untimed++
	return (p.untimed >= p.timeAt || wasIdle) && p.observe(now(), lock, waiters, wasIdle)
}

//go:norace
func (p *SpinPolicy) observe(now time.Duration, lock uintptr, waiters int, wasIdle bool) (probe bool) {
	elapsed, n := min(max(now-p.last, 0), maxStep), p.untimed
	if lock != p.lock {
		if p.untimed--; elapsed >= stake || now < p.last { // else the other lock is still busy
			p.lock, p.last, p.untimed, p.losses, p.sleepCost, p.balance = lock, now, 0, 0, 0, 0
			p.set(false)
		}
		return false
	}
	p.last, p.untimed, p.handOffs = now, 0, min(p.handOffs+int(n), 1<<30)
	switch {
	case p.Spins():
		saved := time.Duration(n)*p.sleepCost - elapsed
		if wasIdle {
			saved = elapsed / 2 // a queue that empties is the best outcome
		}
		p.account(saved, p.handOffs/spinShare >= waiters+measured && (now-p.since).Abs() >= spinPeriod)
		return false
	case !wasIdle:
		p.learn(elapsed/time.Duration(n), n)
	}
	if p.balance = max(p.balance-elapsed, 0); p.balance > 0 || p.handOffs < waiters+measured {
		return false
	}
	p.balance = penalties[steady] * maxStep // no second probe while this one lasts
	return true
}

// Probe yields, and returns how long the caller then waited for a core. The caller
// has no place in the queue, so a long wait stalls nobody else, as a trial would.
func Probe() time.Duration {
	start := now()
	runtime.Gosched()
	return min(now()-start, maxStep)
}

// Probed takes the result of Probe, and starts a trial if it found a core.
//
//go:norace
func (p *SpinPolicy) Probed(waited time.Duration) {
	if waited > stake {
		p.lose(waited)
		return
	}
	p.since, p.balance = p.last, stake
	p.set(true)
}

// account ends the spinning if it has lost its stake, or if a measurement is due.
//
//go:norace
func (p *SpinPolicy) account(saved time.Duration, due bool) {
	switch p.balance = min(p.balance+saved, maxSaving); {
	case p.balance >= 0 && !due:
	case p.balance >= stake:
		p.balance, p.losses = 0, 0
		p.set(false)
	default:
		if -saved < stake/2 {
			p.losses = max(p.losses, steady)
		}
		p.lose(stake - p.balance)
	}
}

//go:norace
func (p *SpinPolicy) lose(loss time.Duration) {
	p.balance, p.losses = penalties[p.losses]*loss, min(p.losses+1, uint8(len(penalties)-1))
	p.set(false)
}

// learn takes in n hand-offs to sleepers, of a mean cost. The estimate falls fast
// and rises slowly, so that one stall does not make spinning look cheap.
//
//go:norace
func (p *SpinPolicy) learn(cost time.Duration, n int32) {
	if p.sleepCost == 0 || cost < p.sleepCost/2 {
		p.sleepCost = cost
	}
	p.sleepCost += (min(cost, 2*p.sleepCost) - p.sleepCost) * time.Duration(min(max(n, 4), clockEvery)) / (2 * clockEvery)
}
