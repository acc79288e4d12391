// Package udding provides a lock that is not first-come-first-served, but in
// which each other goroutine enters at most twice during one wait.
//
// It runs Udding's algorithm (1986), which builds a lock free of starvation
// from one buffered and two weak semaphores. Waiters gather in an airlock and
// pass as a batch, in no set order. Newcomers are kept out until it has passed.
//
// Choose [Lock] to run, teach or measure that algorithm step for step, and [Mutex] to
// have it between cohorts of any goroutines. For strict order, choose lha.
//
// Exclusion and freedom from starvation are proved in M. IJbema, "Mutual Exclusion
// Using Weak Semaphores", thesis, University of Groningen (2011). The bound of two
// entries is no theorem: it comes from model checking, here with up to three threads.
package udding
