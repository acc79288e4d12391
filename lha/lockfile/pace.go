package lockfile

import (
	"time"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// A waiter must notice if the process ahead of it dies. To wake up and ask the kernel costs
// some 0.3 ms, which is too much for a long queue to do often. So once a waiter has waited
// for shortSleep, it has the kernel watch that process. Where that cannot be done, the
// length of its sleeps follows its place in the queue.
const (
	shortSleep   = 40 * time.Millisecond   // bounds the delay behind a dead holder
	longSleep    = 1800 * time.Millisecond // bounds the delay behind dead waiters
	watchedSleep = 10 * time.Second        // bounds the time to notice that the file was overwritten

	minPollPerPlace = 50 * time.Microsecond
)

// pace decides how long one waiting call sleeps each time.
type pace struct {
	start time.Time

	// These are for polling.
	lastSleep time.Duration
	lastAhead int
}

// next returns the length of the next sleep of a waiter that has so many calls ahead of it.
// watch starts a watch on the last of those, and reports whether it could.
func (p *pace) next(ahead int, watch func() bool) time.Duration {
	waited := time.Since(p.start)
	switch {
	case !osfile.CanWake:
		return p.poll(ahead)
	case waited < shortSleep:
		return shortSleep
	case watch():
		return min(8*waited, watchedSleep)
	}
	return min(waited, time.Duration(ahead)*shortSleep, longSleep)
}

// waitedLong reports whether the waiter behind this one may be in a sleep that is too long
// for the next in line.
func (p *pace) waitedLong() bool { return time.Since(p.start) >= shortSleep }

// poll is for a waiter that nobody can wake. It sleeps half as long again while the queue
// stands still, and otherwise for a quarter of the time that its turn seems to be away.
func (p *pace) poll(ahead int) time.Duration {
	places := time.Duration(ahead)
	sleep := p.lastSleep * 3 / 2
	if ahead < p.lastAhead {
		sleep = p.lastSleep * places / time.Duration(p.lastAhead-ahead) / 4
	}
	sleep = max(sleep, places*minPollPerPlace)
	sleep = min(sleep, places*shortSleep, longSleep)
	p.lastSleep, p.lastAhead = sleep, ahead
	return sleep
}
