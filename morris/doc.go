// Package morris provides a lock that is not first-come-first-served, but in
// which each other goroutine enters at most twice during one wait.
//
// It runs Morris's algorithm (1979), which builds a lock free of starvation
// from one buffered and two weak semaphores. Waiters gather between two doors
// and pass as a batch, in no set order. Newcomers sign up for the next batch.
// [The steps] are in one short file.
//
// Choose [Lock] to run, teach or measure that algorithm step for step, and [Mutex] to
// use it with any number of goroutines. For strict order, choose lha.
//
// Exclusion and freedom from starvation are proved in M. IJbema, "Mutual Exclusion
// Using Weak Semaphores", thesis, University of Groningen (2011). The bound of two
// entries is no theorem there: the thesis argues it informally, and from its proof's variant
// function. Our explorer checks it for up to three threads.
//
// [The steps]: https://github.com/fairlock/fairlock/blob/main/internal/algorithm/morris/morris.go
package morris
