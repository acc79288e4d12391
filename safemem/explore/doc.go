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
// # What Holds rests on
//
// The default search learns an automaton from each thread's code, and searches
// their product. To keep the automaton finite it must know when a thread is
// back in a state that it has seen. It reads the fields reachable from the
// thread's sync.Locker, but cannot read local variables, closures or globals.
//
// So a thread is taken to be in a known state when those fields are the same,
// and it is between calls, at a safemem.Memory.Checkpoint, or back at the same
// access of a loop. Before the verdict is Holds, those guesses are tested against
// the real code, by long walks that [Result.Assumptions] lists. A test can miss
// what it does not reach. For a verdict that rests on no such guess, keep all state
// in fields, and call Checkpoint in each turn of a loop.
//
// A field with the tag `explore:"statistics"` is not read, so it may count without a
// bound. It is then tested as a local variable is.
package explore
