// Package morris provides a lock that is not first-come-first-served, but in
// which each other goroutine enters at most twice during one wait.
//
// It runs Morris's algorithm (1979), which builds a lock free of starvation
// from one buffered and two weak semaphores. Waiters gather between two doors
// and pass as a batch, in no set order. Newcomers sign up for the next batch.
//
// Choose it to study or rely on that algorithm. For strict order, choose lha.
//
// The proof is in M. IJbema's thesis on the algorithms of Udding and Morris,
// University of Groningen (2011).
package morris
