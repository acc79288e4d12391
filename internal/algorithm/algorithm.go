// Package algorithm is the contract between an algorithm's steps and the drivers
// that run them.
package algorithm

import "github.com/fairlock/fairlock/safemem"

// Machine is a mutual-exclusion algorithm for threads 0 … n-1, written as a
// resumable step machine. No method waits. A thread's private state lives in
// the Machine, so any goroutine can take its next step, one at a time.
//
// A passage is Arrive, then Step until it returns Entered, then Leave.
type Machine interface {
	// Arrive runs thread p's doorway.
	Arrive(p int)

	// Step runs thread p's next few steps. Once it has returned Entered, it
	// returns Entered and does nothing until Leave.
	Step(p int) Status

	// Leave runs thread p's exit steps.
	Leave(p int)
}

// Status is the outcome of a Step.
type Status uint8

const (
	// Blocked means that the thread must wait for another, and has written nothing
	// that could end another's wait.
	Blocked Status = iota

	// Moved means that it may have written registers, and may be able to go on.
	Moved

	// Entered means that it is in the critical section.
	Entered
)

// Spec names an algorithm and builds it.
type Spec struct {
	// Package starts every panic message.
	Package string
	New     func(mem *safemem.Memory, n int) Machine
}

// Recoverer is an Machine whose threads can come back from a failure.
type Recoverer interface {
	// Reset clears whatever thread p left behind, so that the others can go on.
	Reset(p int)

	// Rejoin follows Reset. Once it reports true, p may Arrive again.
	Rejoin(p int) bool
}
