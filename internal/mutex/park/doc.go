// Package park puts waiters to sleep and wakes them, for package mutex. It never affects
// who gets a lock, and nothing in it yields.
//
// A [Waiter] is one goroutine's sleep, a [Policy] chooses how a hand-off ends that sleep, and a
// [Guard] protects a queue's bookkeeping. The explorer, synctest bubbles and the mutex
// profile each need another way to sleep. That choice is made here, so that the queue's
// logic need not know of it.
package park
