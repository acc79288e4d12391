package explore

import "fmt"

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

	// Fences lists the fences met on StoreBuffers memory, as "file.go:line".
	Fences []string

	// Random counts rounds: stretches in which each thread takes a step or is
	// unable to. These are the most from a call of Lock to its entry, and the
	// most in one whole run.
	WaitRounds, RunRounds int
}

// String returns the verdict in one line, followed by the timeline if there is one.
func (r Result) String() string {
	text := fmt.Sprintf("%v (%d states)", r.Verdict, r.States)
	if r.Reason != "" {
		text += ": " + r.Reason
	}
	if r.Trace != nil {
		text += "\n\n" + r.Trace.String()
	}
	return text
}
