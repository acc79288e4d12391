// Package driver turns a step machine into a lock, in two ways.
//
// [Lock] is the paper's lock: each numbered thread runs its own steps, and
// waits by polling.
//
// [Mutex] serves any goroutine. Each contender borrows a thread number, called
// a seat, and those that find none stand in a line. A seated waiter parks, and
// its steps are run for it by whoever may have unblocked it: see shift.
// docs/design.md has a diagram.
package mutex
