package explore

import (
	"fmt"

	"github.com/fairlock/fairlock/safemem/internal/replay"
)

// Verdict is the outcome of a search.
type Verdict uint8

const (
	// Incomplete means that no violation was found, but some runs were not tried.
	Incomplete Verdict = iota

	// Holds means that every run of the configured threads and passages has the
	// properties.
	Holds

	// Violated means that Result.Trace lacks one, or ends in a panic.
	Violated
)

// String returns "incomplete", "holds" or "violated".
func (v Verdict) String() string { return nameOf(v, "incomplete", "holds", "violated") }

// Result is what a search found.
type Result struct {
	Verdict Verdict

	// States is the number of distinct states visited. For Random and Replay it
	// is the number of steps taken.
	States int

	// Reason says what went wrong, or which limit cut the search short.
	Reason string

	// Violated is the property that Trace lacks. It is 0 if the lock panicked or
	// misused a register.
	Violated Property
	Trace    *Trace

	// Assumptions is what a verdict of Holds rests on that the explorer could only
	// test, with how far it tested each.
	Assumptions []string

	// Fences lists the fences met on StoreBuffers memory, as "file.go:line".
	Fences []string

	// Random counts rounds: stretches in which each thread takes a step or is
	// unable to. These are the most from a call of Lock to its entry, and the
	// most in one whole run.
	WaitRounds, RunRounds int

	scope string
}

func resultOf(o replay.Outcome) Result {
	r := Result{Reason: o.Gap, Assumptions: o.Assumptions, WaitRounds: o.WaitRounds, RunRounds: o.RunRounds}
	if o.Trace != nil {
		r.Trace = &Trace{*o.Trace}
	}
	if o.Violation != nil {
		r.Verdict, r.Violated, r.Reason = Violated, Property(o.Violation.Property), o.Violation.Reason
	} else if o.Gap == "" {
		r.Verdict = Holds
	}
	return r
}

// String returns the verdict in one line. Below come its scope, which is the
// threads, passages, memory model and properties, then its assumptions, and then
// the timeline if there is one.
func (r Result) String() string {
	text := fmt.Sprintf("%v (%d states)", r.Verdict, r.States)
	if r.Reason != "" {
		text += ": " + r.Reason
	}
	text += r.scope
	for _, assumption := range r.Assumptions {
		text += "\n  assumes: " + assumption
	}
	if r.Trace != nil {
		text += "\n\n" + r.Trace.String()
	}
	return text
}

// scope returns the lines that say what c checks, of a lock that may have registers
// that are not atomic.
func (c Config) scope(nonAtomic bool) string {
	passages := "any number of passages"
	if c.Passages > 0 {
		passages = "up to " + count(c.Passages, "passage") + " each"
	}
	memory := c.Memory.String() + " memory"
	if c.Memory == StoreBuffers {
		memory = "memory with store buffers"
	}
	text := fmt.Sprintf("\n  scope: %s, %s, %s", count(c.Threads, "thread"), passages, memory)
	if c.SkipFence != "" {
		text += ", without the fence at " + c.SkipFence
	}
	if c.Failures {
		text += ", with failures"
	}
	text += fmt.Sprint("\n  properties: ", c.Properties)
	if c.Properties&(BoundedOvertaking|BoundedEntries) != 0 {
		text += fmt.Sprint(" (bound ", c.Bound, ")")
	}
	if nonAtomic && c.Memory != Flickering {
		text += "\n  note: Safe and other non-atomic registers were checked as atomic; set Config.Memory to Flickering to let them flicker"
	}
	return text
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
