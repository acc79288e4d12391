// Package queuemx provides a lock that is not first-come-first-served, but in
// which a waiter is overtaken at most once by each other thread.
//
// That bound is the authors' conjecture, model-checked for small numbers of
// threads. Exclusion and freedom from starvation are proved, and hold with
// [WriteSafe] too, where overtaking has no bound.
//
// Choose it to have few registers: one bit and one thread number a thread.
// For strict order, choose lha.
//
// The algorithm is from A. A. Aravind and W. H. Hesselink, "A queue based
// mutual exclusion algorithm", Acta Informatica 46 (2009).
package queuemx
