package park

import (
	"sync/atomic"
	"time"
)

// Policy decides how each hand-off wakes goroutines. It never affects who gets the lock.
//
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
	state    state
	handOffs int32         // since the state began, or was last reviewed
	reviewAt int32         // the value of handOffs at which to read the clock again
	since    time.Duration // when handOffs was 0
	pace     time.Duration // the recent time from one hand-off to the next, with no relay

	// Nobody starts to spin before nextTry. The delay doubles until a relay pays.
	nextTry, tryDelay time.Duration

	quickWakeUps atomic.Int32 // timed couriers in a row that ran within slowWakeUp
}

type state uint8

const (
	sleeping state = iota // new holders are asleep
	scouting              // the same, but an idle courier may start a relay
	relaying              // new holders are awake already
	resting               // the relay has been stopped, and its last spinner is being served
)

// Plan is what a hand-off does to wake goroutines.
type Plan uint8

// The plans.
const (
	WakeHolder       Plan = iota // wake the new holder directly, if it is asleep
	WakeNext                     // the new holder is awake, so wake the waiter after it
	SendCouriers                 // let couriers wake the new holder
	SendTimedCourier             // the same, and measure how long a direct wake-up would take
)

const (
	// One slow wake-up turns couriers on, and only a run of quick ones turns them off. If just
	// some wakers go on working, short runs come by chance, and a stall costs more with more cores.
	slowWakeUp                           = 20 * time.Microsecond
	quickWakeUpsPerCore, maxQuickWakeUps = 4, 32

	maxScoutDelay = 300 * time.Microsecond // a courier that starts later has found no free core
	minRelayPace  = 400 * time.Nanosecond  // quicker hand-offs lose by moving between cores
	maxRelayTime  = 700 * time.Microsecond // then the network poller gets the second core

	minTryDelay, maxTryDelay = 20 * time.Microsecond, 4 * time.Millisecond

	// The clock is read once in so many hand-offs: more often in a relay and just after one.
	handOffsPerReview, handOffsPerRelayReview = 32, 4
)

// HandOff returns the plan for a hand-off to a waiter that is awake or not, while so
// many others wait.
func (p *Policy) HandOff(awake bool, others int, clock Clock) Plan {
	if awake {
		return p.handOffToSpinner(others, clock)
	}
	if p.state >= relaying {
		p.enter(sleeping, handOffsPerRelayReview, clock())
	}
	p.handOffs++
	switch {
	case p.handOffs >= p.reviewAt && p.reviewSleepers(others, clock()):
		return SendTimedCourier
	case p.couriersOn():
		return SendCouriers
	}
	return WakeHolder
}

func (p *Policy) couriersOn() bool {
	return p.quickWakeUps.Load() < min(quickWakeUpsPerCore*cores.Load(), maxQuickWakeUps)
}

// mayRelay prefers couriers wherever they can use more cores than the two of a relay.
func (p *Policy) mayRelay() bool { return !p.couriersOn() || cores.Load() == 2 }

func (p *Policy) enter(s state, reviewAt int32, now time.Duration) {
	p.state, p.handOffs, p.reviewAt, p.since = s, 0, reviewAt, now
}

// reviewSleepers measures the pace, and reports whether to send a timed courier.
func (p *Policy) reviewSleepers(others int, now time.Duration) bool {
	each := max(now-p.since, 0) / time.Duration(p.handOffs)
	p.pace = min(each, p.pace+min(each, maxRelayTime)/4) // one pause must not make quick hand-offs look slow
	p.enter(p.state, handOffsPerReview, now)             // a scout may need longer than one review to find a core
	// Two goroutines gain at any pace, since on two cores they seldom need a queue.
	if now >= p.nextTry && p.mayRelay() && (p.pace >= minRelayPace || others == 0) {
		p.state = scouting
		p.BackOff(now)
		return true
	}
	return now != Stopped && (p.couriersOn() || each >= slowWakeUp/4)
}

func (p *Policy) handOffToSpinner(others int, clock Clock) Plan {
	if p.state < relaying {
		p.enter(relaying, handOffsPerRelayReview, clock())
	}
	p.handOffs++
	if p.state == relaying && p.handOffs >= p.reviewAt {
		p.reviewRelay(others, clock())
	}
	if others == 0 {
		p.nextTry, p.tryDelay = 0, 0
	}
	if p.state == relaying && p.pace >= minRelayPace && p.mayRelay() {
		return WakeNext
	}
	return WakeHolder
}

// reviewRelay stops a relay that has had its time, or is clearly slower than one core.
func (p *Policy) reviewRelay(others int, now time.Duration) {
	p.reviewAt += handOffsPerRelayReview
	each := (now - p.since) / time.Duration(p.handOffs)
	over := now == Stopped || now-p.since > maxRelayTime
	if over || others > 0 && p.handOffs >= handOffsPerReview && each > p.pace+p.pace/4 {
		p.state = resting
	}
	if over && each <= p.pace { // it has paid, so the next may start soon
		p.nextTry, p.tryDelay = 0, 0
	}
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

// StartRelay reports whether a courier that waited so long to run, and then found nothing
// to deliver, should wake the next waiter and leave its core to it.
func (p *Policy) StartRelay(delay time.Duration) bool {
	if p.state != scouting {
		return false
	}
	p.state = sleeping
	return delay <= maxScoutDelay && p.mayRelay()
}
