//go:build fairlockdebug

package holds

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/fairlock/fairlock/internal/mutex/bubble"
	"github.com/fairlock/fairlock/internal/mutex/park"
)

const usualPatience = 30 * time.Second

// patience is how long a lock is stuck before it is reported, or 0 for ever.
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

// restFactor bounds the watcher's share of the program's time: after each scan it rests for
// so many times as long as that took.
const restFactor = 20

// watch scans the locks that may yet need a report. Its timer runs only while there are
// any, so it leaves no goroutine, and lets the runtime report a deadlock.
type watch struct {
	locks     shrinkingMap[*state, struct{}]
	timer     *time.Timer
	scanning  bool // the scan will set the timer again
	restUntil time.Duration
}

var watcher watch

// mayNeedReport reports whether something could be said of s if nothing changed any more.
func (s *state) mayNeedReport() bool {
	h := s.oldestHold()
	if h != nil && h.quitters > 0 && !h.reported && h.since != park.Stopped {
		return true
	}
	w := first(&s.waiters)
	switch {
	case w == nil || w.since == park.Stopped:
		return false
	case h == nil:
		return !s.reportedSlow
	}
	youngest := s.waiters.Back().Value.(*call)
	return !h.reported || !youngest.searched && youngest.since != park.Stopped
}

// review starts or stops watching s, after a change.
func (w *watch) review(s *state) {
	if patience > 0 && s.mayNeedReport() {
		w.locks.set(s, struct{}{})
		w.startTimer()
		return
	}
	w.locks.remove(s)
	if len(w.locks.all) == 0 && w.timer != nil && w.timer.Stop() {
		w.timer = nil
	}
}

// startTimer does nothing in a testing/synctest bubble, whose clock a timer would make jump.
func (w *watch) startTimer() {
	if w.timer != nil || w.scanning || len(w.locks.all) == 0 || bubble.Inside() {
		return
	}
	interval := min(max(patience/10, time.Millisecond), time.Second)
	w.timer = time.AfterFunc(max(interval, w.restUntil-park.Now()), w.scan)
}

// stuckFor returns how long one hold has kept calls out of s. That counts from the start of
// the hold if some call has given up, and otherwise only while a call waits.
func (s *state) stuckFor(now time.Duration) time.Duration {
	h, w := s.oldestHold(), first(&s.waiters)
	switch {
	case h == nil || h.reported:
		return 0
	case h.quitters > 0 && h.since != park.Stopped:
		return now - h.since
	case w != nil && w.since != park.Stopped:
		return now - max(h.since, w.since)
	}
	return 0
}

func (c *call) overdue(now time.Duration) bool {
	return c.since != park.Stopped && now-c.since >= patience
}

// finding is what a scan has to say of one lock.
type finding struct {
	lock *state
	ring []link // or nil
	due  bool   // otherwise it is only nearly stuck, and may be counted in another's report
	slow bool   // it changes hands, but a call has waited too long
}

func (w *watch) scan() {
	start := park.Now()
	guard.Lock()
	w.timer = nil
	w.scanning = true
	stuck := false
	for s := range w.locks.all {
		stuck = stuck || s.stuckFor(start) >= patience
	}
	guard.Unlock()

	r := reporter{asOf: start}
	if stuck {
		r.alive = living() // it stops the world, so it runs without the guard, and only when it is needed
	}

	guard.Lock()
	defer unlockGuard()
	r.report(w.findings(start))
	for s := range w.locks.all {
		w.review(s)
	}
	end := park.Now()
	w.restUntil = end + restFactor*(end-start)
	w.scanning = false
	w.startTimer()
}

// findings lists the locks that are worth a report, those that have been stuck longest first.
func (w *watch) findings(now time.Duration) (all []finding) {
	var search ringSearch
	for s := range w.locks.all {
		f, stuckFor := finding{lock: s}, s.stuckFor(now)
		oldest, hold := first(&s.waiters), s.oldestHold()
		reported := hold != nil && hold.reported
		if stuckFor >= patience || reported {
			f.ring = search.newRingAt(s, now)
		}
		f.slow = stuckFor < patience/2 && !reported && !s.reportedSlow && oldest != nil && oldest.overdue(now)
		f.due = stuckFor >= patience || f.slow || f.ring != nil
		if f.due || stuckFor >= patience/2 {
			all = append(all, f)
		}
	}
	slices.SortFunc(all, func(a, b finding) int { return cmp.Compare(b.lock.stuckFor(now), a.lock.stuckFor(now)) })
	return all
}
