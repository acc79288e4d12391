// Package morris provides a lock that is not first-come-first-served, but in
// which each other goroutine enters at most twice during one wait.
//
// It runs Morris's algorithm (1979), which builds a lock free of starvation
// from one buffered and two weak semaphores. Waiters gather between two doors
// and pass as a batch, in no set order. Newcomers sign up for the next batch.
//
// Choose [Lock] to run, teach or measure that algorithm step for step, and [Mutex] to
// have it between cohorts of any goroutines. For strict order, choose lha.
//
// Exclusion and freedom from starvation are proved in M. IJbema, "Mutual Exclusion
// Using Weak Semaphores", thesis, University of Groningen (2011). The bound of two
// entries is no theorem: it comes from model checking, here with up to three threads.
package morris
