// Package mutex runs an algorithm for any number of goroutines. It is the core of
// every package's Mutex, and of all that is built on one.
//
// A [Mutex] is one word. While nobody waits, a compare-and-swap takes and releases
// it. While calls wait, the word names a slot of a table, which holds the Mutex's
// queue. The queue joins two parts that know nothing of each other: package cohort
// says who is next, and package park who is awake.
//
// The files, in the order in which to read them:
//
//	word.go      the word
//	kind.go      what Mutexes share: the algorithm, the table and a pool
//	lock.go      access to the word, which differs under a simulation or the race detector
//	waiter.go    a call in a queue, and how its space is reused
//	queue.go     a queue's life, and the way to it from the word
//	advance.go   what follows a change to its order: steps, grants and wake-ups
//	acquire.go   taking a place, and waiting
//	release.go   the hand-off
//	mutex.go     the other calls: TryLock, LockContext and Waiters
//	ticket.go    places with no goroutine
//	cond.go      waiters that get their places from a signal
//	simulate.go  a Mutex on a simulated memory
//
// docs/design.md has a diagram.
package mutex
