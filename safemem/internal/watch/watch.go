// Package watch keeps a search within its limits, and ends it from any depth.
package watch

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

// End is the value of the panic that ends a search.
type End struct {
	Err    error  // set if the search could not be made
	Reason string // set if it was cut short
}

// Fail ends the search with an error.
func Fail(format string, args ...any) { panic(End{Err: fmt.Errorf(format, args...)}) }

// Cut ends the search as incomplete.
func Cut(format string, args ...any) { panic(End{Reason: fmt.Sprintf(format, args...)}) }

// ErrNotDeterministic is the error that package explore exports under that name.
var ErrNotDeterministic = errors.New("the lock is not deterministic")

// NotDeterministic ends the search, because two runs of a thread that read the same values differed near a line.
func NotDeterministic(thread int, near fmt.Stringer) {
	Fail("%w: thread %d did two different things after reading the same values, near %v: "+
		"does it use the clock, a random number or a variable that outlives the lock?", ErrNotDeterministic, thread, near)
}

// TryLess ends every Hint.
const TryLess = " To get a verdict, try fewer Threads or Passages. To find a bug without one, try the Random search."

// Watch has a search's limits, and counts its states. A limit of 0 means no limit.
type Watch struct {
	MaxStates int
	MaxBytes  int64
	Timeout   time.Duration
	Progress  func(states int)

	States int

	// Hint, if set, says what has led to a limit, and what to do about it.
	Hint func() string

	// Run asks for a sign of life by setting asked. Poll gives it.
	asked, expired, reporting atomic.Bool
	reported                  time.Time
	found                     bool // see Found

	sleepsAt  atomic.Pointer[string] // a line at which the lock has been seen in time.Sleep
	shortened map[string]int         // the least count of a test that ran out of time, by its unit
}

// Found lifts the limits, since a violation has been found and only has to be put in shape.
// Work that would merely improve on it must ask Expired.
func (w *Watch) Found() { w.found = true }

// Expired reports whether the time limit has passed.
func (w *Watch) Expired() bool { return w.expired.Load() }

// Count notes a new state.
func (w *Watch) Count() {
	if w.MaxStates > 0 && w.States >= w.MaxStates {
		w.reached(fmt.Sprintf("the limit of %d states", w.MaxStates))
	}
	w.States++
	w.Poll()
}

// Reserve ends the search if tables of that size would exceed the memory limit.
func (w *Watch) Reserve(bytes int64) {
	if bytes > w.MaxBytes {
		w.reached(fmt.Sprintf("the memory limit of %d bytes", w.MaxBytes))
	}
}

func (w *Watch) reached(limit string) {
	if w.found {
		return
	}
	if hint := w.Hint; hint != nil {
		w.Hint = nil // it runs the lock, and so may reach a limit itself
		w.expired.Store(false)
		limit += hint()
	}
	Cut("reached %s", limit)
}

// Asked reports whether Poll has anything to do.
func (w *Watch) Asked() bool { return w.asked.Load() }

// Poll enforces the time limit and reports progress. Every long loop must call it.
func (w *Watch) Poll() {
	if w.Asked() {
		w.answer()
	}
}

func (w *Watch) answer() {
	w.asked.Store(false)
	if w.Expired() {
		w.reached(fmt.Sprintf("the time limit of %v", w.Timeout))
	}
	if w.Progress != nil && time.Since(w.reported) >= time.Second {
		w.reported = time.Now()
		w.reporting.Store(true)
		w.Progress(w.States)
		w.reporting.Store(false)
	}
}

// Pause lets time pass, for a lock that might be watching it.
func (w *Watch) Pause(d time.Duration) {
	for start := time.Now(); time.Since(start) < d; w.Poll() {
		time.Sleep(tick)
	}
}
