// Package poll paces a goroutine that waits by testing a condition again and again.
// The paper's Lock and safemem.Memory.Await wait this way. A Mutex parks its waiters instead.
package poll

import (
	"runtime"
	"time"
)

const (
	// A waiter yields for longer than the shortest real sleep, which is about 1 ms. Otherwise
	// one sleeper at the head of a queue would send all behind it to sleep too, and the queue
	// would never recover. In a synctest bubble the clock stands still, so there the number
	// of yields is the limit.
	yieldTime = 2 * time.Millisecond
	maxYields = 20_000

	// Only one yield in threadEvery also offers the core to other threads, since that
	// makes it ten times as costly.
	threadEvery = 4

	// A sleep is an eighth of the wait so far, which bounds both the delay that
	// it adds and the number of wake-ups.
	sleepShare = 8
	minSleep   = 50 * time.Microsecond
	maxSleep   = 10 * time.Millisecond
)

var epoch = time.Now()

// Backoff makes the pauses of one wait. The zero value is ready for use.
type Backoff struct {
	pauses int // in all, which paces Yield
	recent int // since the start or Restart, up to maxYields
	start  time.Duration
}

// Restart makes the pauses short again.
func (b *Backoff) Restart() { b.recent = 0 }

// Pause yields at first, and later sleeps for up to 10 ms.
func (b *Backoff) Pause() {
	now := time.Since(epoch)
	if b.recent == 0 {
		b.start = now
	}
	if waited := now - b.start; waited < yieldTime && b.recent < maxYields {
		Yield(b.pauses)
	} else {
		time.Sleep(min(max(waited/sleepShare, minSleep), maxSleep))
	}
	b.pauses, b.recent = (b.pauses+1)%threadEvery, min(b.recent+1, maxYields)
}

// Yield lets others run, in a wait that has yielded n times before.
func Yield(n int) {
	runtime.Gosched()
	if n%threadEvery == threadEvery-1 {
		yieldThread()
	}
}
