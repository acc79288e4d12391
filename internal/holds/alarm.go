//go:build fairlockdebug

package holds

import (
	"container/list"
	"fmt"
	"os"
	"time"

	"github.com/fairlock/fairlock/internal/bubble"
)

const usualPatience = 30 * time.Second

// patience is how long a call waits before it is reported, or 0 for ever.
var patience = func() time.Duration {
	text := os.Getenv("FAIRLOCK_STUCK")
	if text == "" {
		return usualPatience
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		fmt.Fprintf(os.Stderr, "fairlock: FAIRLOCK_STUCK=%q is not a duration such as 10s, or 0 for never; using %v\n", text, usualPatience)
		return usualPatience
	}
	return d
}()

// alarmClock has the waits that may yet be reported, oldest first. Its one timer runs only
// while there are any, so it leaves no goroutine, and lets the runtime report a deadlock.
type alarmClock struct {
	waits list.List
	timer *time.Timer
	busy  bool // its goroutine is running, and will set the timer again
}

var alarms alarmClock

// add leaves out a wait in a testing/synctest bubble, whose clock a timer would make jump.
func (a *alarmClock) add(c *call) {
	if patience == 0 || bubble.Owns(c.since) {
		return
	}
	c.alarm = a.waits.PushBack(c)
	if a.timer == nil && !a.busy {
		a.timer = time.AfterFunc(patience, a.ring)
	}
}

func (a *alarmClock) remove(c *call) {
	if c.alarm == nil {
		return
	}
	a.waits.Remove(c.alarm)
	c.alarm = nil
	if a.waits.Len() == 0 && a.timer != nil && a.timer.Stop() {
		a.timer = nil
	}
}

func (a *alarmClock) ring() {
	for c := a.nextDue(); c != nil; c = a.nextDue() {
		report(c)
	}
}

// nextDue sets the timer again if it returns nil.
func (a *alarmClock) nextDue() *call {
	guard.Lock()
	defer guard.Unlock()
	a.timer, a.busy = nil, false
	if a.waits.Len() == 0 {
		return nil
	}
	c := a.waits.Front().Value.(*call)
	if left := patience - time.Since(c.since); left > 0 {
		a.timer = time.AfterFunc(left, a.ring)
		return nil
	}
	a.busy = true
	a.remove(c)
	return c
}
