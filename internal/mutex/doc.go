// Package mutex is the driver that runs an algorithm for any number of goroutines. It
// implements the Mutex of all five public packages, and all that is built on one.
//
// A [Mutex] is one word. While nobody waits, a compare-and-swap takes and releases
// it. While calls wait, the word names a slot of a table, which holds the Mutex's
// queue. The queue joins two parts that know nothing of each other: package cohort
// says who is next, and package park says who is awake.
//
// The lock is never free while a call waits. Unlock makes the next call the holder there
// and then, which we call a hand-off. Waking that call's goroutine is a separate, later
// step, and so cannot change the order.
//
// The files, in the order in which to read them:
//
//	word.go      the word
//	driver.go    what Mutexes share: the algorithm, the table and the pools
//	lock.go      access to the word, which differs under a simulation or the race detector
//	queue.go     a queue's life, and the way to it from the word
//	acquire.go   taking a place, and waiting
//	release.go   unlocking
//	advance.go   what follows a change to the order: the algorithm's steps, and grants
//	waiter.go    a call in a queue, and the wake-ups that follow grants
//	courier.go   waking a new holder on whichever core is free first
//	mutex.go     the other calls: TryLock, LockContext and Waiters
//	do.go        calls whose critical sections a courier runs
//	ticket.go    tickets, which wait with no goroutine
//	place.go     a ticket's place on one Mutex
//	cond.go      waiters that get their places from a signal
//	simulate.go  a Mutex on a simulated memory
//
// docs/design.md has a diagram.
package mutex
