// Package mutex runs an algorithm for any number of goroutines. It is the core
// of every package's Mutex, and of tickets and the RWMutex.
//
// A [Mutex] is one word. While nobody waits, a compare-and-swap takes and
// releases it. While calls wait it also has a queue, which a global table finds
// by the Mutex's address. Two words describe what happens there:
//
//   - A seat is one of the algorithm's thread numbers.
//   - A cohort is a run of calls, in order of arrival, that share a seat and make
//     one passage of the algorithm. Inside it the lock goes from each call
//     straight to the next.
//
// The algorithm alone excludes and orders the cohorts. Their waiters are parked,
// so each cohort's steps are run by whichever call has just changed the queue.
//
// Read state.go, queue.go and steps.go first. docs/design.md has a diagram.
package mutex
