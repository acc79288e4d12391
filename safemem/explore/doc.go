// Package explore model-checks locks written on safemem registers. It runs the
// lock's own Go code under every schedule and every flicker.
//
// Choose it to test an algorithm: [Check] is one call from an ordinary test.
// Each thread calls Lock and Unlock over and over, and may stop between
// passages for good. Each register access is one step.
//
// # What the lock must do
//
// It must be deterministic, make its registers on the memory that it is given,
// and wait only by reading them, in plain loops or in safemem.Memory.Await. It
// must not start goroutines, or block on channels or package sync. For the
// order properties, it calls safemem.Memory.EndDoorway once it has its place.
//
// # What Exhaustive assumes
//
// The default search learns an automaton from each thread's code, and searches
// their product. To keep the automaton finite it must know when a thread is
// back in a state that it has seen. It reads the fields reachable from the
// thread's sync.Locker, but cannot read local variables, closures or globals.
//
// So a thread is taken to be in a known state when those fields are the same,
// and it is between calls, at a safemem.Memory.Checkpoint, or back at the same
// access of a loop. Each such step is then tested against the real code, and
// taken back if the code behaves differently. A lock that keeps all its state in
// fields is checked exactly. One that does not can fool those tests, for example
// with a local counter that matters only after thousands of turns.
package explore
