package park

import (
	"sync/atomic"
	"time"
)

// Policy decides how each hand-off wakes goroutines. It never affects who gets the lock.
// Go runs a woken goroutine on its waker's core, as soon as the waker blocks. So a direct
// wake-up never stalls, but the queue uses only one core. There are two ways to do better:
//
//   - If wakers go on working, an idle core takes about 60 µs to steal the new holder. Then
//     couriers wake it on whichever core is free first. A timed courier detects this case.
//   - If wakers soon block, a relay keeps two waiters awake: a hand-off to a spinning waiter
//     wakes the one after it. A courier that finds a free core starts the relay.
//
// The queue's guard protects a Policy, except for CourierRan. It stays with the queue from
// one lock to the next, since a queue may last for only one hand-off.
type Policy struct {
	state        state
	handOffs     int32         // since the last review of the pace, or in the relay so far
	since        time.Duration // the time of that review, or of the relay's first hand-off
	pace         time.Duration // the recent time from one hand-off to the next, with no relay
	nextTry      time.Duration // nobody starts to spin before this time
	tryDelay     time.Duration // doubles at each try, until spinning pays
	quickWakeUps atomic.Int32  // timed couriers in a row that ran within slowWakeUp
}

type state uint8

const (
	sleeping state = iota // new holders are asleep
	scouting              // the same, but an idle courier may start a relay
	relaying              // new holders are awake already
	resting               // the relay has been stopped, and its last spinner is being served
)

const (
	// One slow wake-up turns couriers on. Quick ones come by chance too, so only a run turns them off.
	slowWakeUp, quickWakeUpsPerCore, maxQuickWakeUps = 20 * time.Microsecond, 4, 32

	maxScoutDelay            = 300 * time.Microsecond // a courier that starts later has found no free core
	minRelayPace             = 400 * time.Nanosecond  // quicker hand-offs lose by moving between cores
	safeRelayPace            = 6 * minRelayPace       // quicker hand-offs look much slower with cold caches
	minRelayGain             = 150 * time.Nanosecond  // a relay has paid if it saved this much on each hand-off
	paceDecay                = 50 * time.Nanosecond   // for each relay, so that an old pace cannot justify relays for ever
	maxRelayTime             = 700 * time.Microsecond // then the network poller gets the second core
	minTryDelay, maxTryDelay = 20 * time.Microsecond, 4 * time.Millisecond

	// A review reads the clock. It comes after so many hand-offs, or sooner if they are slow. A relay's
	// number is even, so that it ends on the thread where it began. docs/design.md says why that matters.
	handOffsPerReview, handOffsPerRelayReview, timePerReview = 32, 4, 100 * time.Microsecond
)

// ToSleeper counts a hand-off to a waiter that is asleep, while so many others wait.
func (p *Policy) ToSleeper(others int, clock Clock) (sendCouriers, timeThem bool) {
	p.handOffs++
	if p.state < relaying && p.handOffs < handOffsPerReview && time.Duration(p.handOffs)*p.pace < timePerReview {
		return p.couriersOn(), false
	}
	now := clock()
	if p.state >= relaying {
		p.state = sleeping
	} else {
		each := max(now-p.since, 0) / time.Duration(p.handOffs)
		p.pace = min(each, p.pace+min(each, maxRelayTime)/4) // one pause must not make quick hand-offs look slow
	}
	p.handOffs, p.since = 0, now
	if now >= p.nextTry && p.relayMayPay(others) {
		p.state = scouting // this outlasts later reviews, since the scout may be slow to find a core
		p.BackOff(now)
		return true, true
	}
	timeThem = now != Stopped && (p.couriersOn() || p.pace >= slowWakeUp/4)
	return timeThem || p.couriersOn(), timeThem
}

// ToSpinner is like ToSleeper, for a waiter that is awake.
func (p *Policy) ToSpinner(others int, clock Clock) (wakeNext bool) {
	earlier := time.Duration(p.handOffs) // the number of hand-offs since p.since
	p.handOffs++
	paid := others == 0 && p.state < relaying // a lone waiter has been spared a sleep
	if p.state < relaying {
		p.state, p.handOffs, p.since = relaying, 1, clock()
	} else if p.state == relaying && p.handOffs%handOffsPerRelayReview == 0 {
		lasted, onOneCore := clock()-p.since, earlier*p.pace
		over := p.since == Stopped || lasted > maxRelayTime
		losing := others > 0 && p.handOffs >= handOffsPerReview && lasted > onOneCore+onOneCore/4
		if over || losing {
			p.state = resting
			p.pace = min(max(p.pace-paceDecay, 0), 2*lasted/earlier) // one core takes at most twice as long
		}
		paid = over && onOneCore-lasted >= earlier*minRelayGain
	}
	if paid { // the next try may come soon
		p.nextTry, p.tryDelay = 0, 0
	} else if p.state == resting && p.pace < safeRelayPace { // time one core until its caches are warm
		p.nextTry = max(p.nextTry, clock()+min(3*time.Duration(others)*p.pace, maxTryDelay/2))
	}
	return p.state == relaying && p.relayMayPay(others)
}

func (p *Policy) couriersOn() bool {
	return p.quickWakeUps.Load() < min(quickWakeUpsPerCore*cores.Load(), maxQuickWakeUps)
}

// relayMayPay prefers couriers wherever they can use more cores than the two of a relay. Two
// goroutines gain at any pace, since on two cores they seldom need a queue.
func (p *Policy) relayMayPay(others int) bool {
	return (!p.couriersOn() || cores.Load() == 2) && (p.pace >= minRelayPace || others == 0)
}

// FirstMaySpin reports whether the waiter that starts a queue should spin before it sleeps.
func (p *Policy) FirstMaySpin(clock Clock) bool {
	return p.state != resting && (p.tryDelay == 0 || clock() >= p.nextTry)
}

// BackOff puts off the next spin. A waiter calls it when it has spun in vain.
func (p *Policy) BackOff(now time.Duration) {
	p.tryDelay = min(max(2*p.tryDelay, minTryDelay), maxTryDelay)
	p.nextTry = now + p.tryDelay
}

// CourierRan takes the time that a timed courier waited to run. Only one is out at once.
func (p *Policy) CourierRan(delay time.Duration) {
	if delay > slowWakeUp {
		p.quickWakeUps.Store(0)
	} else if p.couriersOn() {
		p.quickWakeUps.Add(1)
	}
}

// StartRelay reports whether an idle courier that waited so long for its core should give it to the next waiter.
func (p *Policy) StartRelay(delay time.Duration) bool {
	if p.state != scouting {
		return false
	}
	p.state = sleeping
	return delay <= maxScoutDelay
}
