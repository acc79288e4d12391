// Package algorithm is the contract between an algorithm's steps, which are in the
// folders below this one, and the three drivers that run them:
//
//	internal/mutex               for any goroutines: each package's Mutex
//	internal/numbered            for numbered threads: each package's Lock
//	lha/lockfile/internal/slots  for processes that share a file
//
// A passage is one thread's way through the lock: in, through the critical section, and
// out. Its doorway is its first few steps, which never wait and give it its place in the order.
package algorithm

import "github.com/fairlock/fairlock/safemem"

// Machine is a mutual-exclusion algorithm for threads 0 … n-1, written as a
// resumable step machine. No method waits. A thread's private state lives in
// the Machine, so any goroutine can take its next step, one at a time.
//
// A passage is Step until that returns Entered, and then Leave.
type Machine interface {
	// Step runs thread p's next few steps. The first Step of a passage runs its doorway,
	// so the thread then has its place in the order, and returns Moved. Once Step has
	// returned Entered, it returns Entered and does nothing until Leave.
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

// Recoverer is a Machine whose threads can come back from a failure.
type Recoverer interface {
	// Reset clears whatever thread p left behind, so that the others can go on.
	Reset(p int)

	// Rejoin follows Reset. Once it reports true, p may start a passage again.
	Rejoin(p int) bool
}
