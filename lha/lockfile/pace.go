package lockfile

import (
	"time"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// Nothing tells a waiter that the process ahead of it has died, so it must wake and ask the
// kernel. That costs some 0.1 ms, which is too much for a long queue to do often. So only
// the next in line does, and the others sleep for longer.
const (
	shortSleep = 40 * time.Millisecond   // bounds the delay behind a dead holder
	longSleep  = 1900 * time.Millisecond // bounds the delay behind dead waiters

	// Where waiters poll, each place ahead of one adds this much to its sleep.
	minPollPerPlace = 50 * time.Microsecond
	maxPollPerPlace = shortSleep
)

// pace decides how long one waiting call sleeps each time.
type pace struct {
	start time.Time

	// These are for polling.
	lastSleep time.Duration
	lastAhead int
}

// next returns the length of the next sleep of a slot that is blocked.
func (p *pace) next(blocked *slots.Slot) time.Duration {
	if !osfile.CanWake {
		return p.poll(blocked.Ahead())
	}
	waited := time.Since(p.start)
	if waited < shortSleep {
		return shortSleep
	}
	blocked.PromiseToWakeOnEntry()
	if !blocked.BlockerWillWakeOnEntry() {
		return shortSleep
	}
	return min(waited, longSleep)
}

// poll is for a waiter that nobody can wake. It sleeps half as long again while the queue
// stands still, and otherwise for a quarter of the time that its turn seems to be away.
func (p *pace) poll(ahead int) time.Duration {
	places := time.Duration(ahead)
	sleep := p.lastSleep * 3 / 2
	if ahead < p.lastAhead {
		sleep = p.lastSleep * places / time.Duration(p.lastAhead-ahead) / 4
	}
	sleep = max(sleep, places*minPollPerPlace)
	sleep = min(sleep, places*maxPollPerPlace, longSleep)
	p.lastSleep, p.lastAhead = sleep, ahead
	return sleep
}
