// Package queuemx provides a lock that is not first-come-first-served, but in
// which a waiter is conjectured to be overtaken at most once by each other thread.
//
// Exclusion and freedom from deadlock are proved, with [WriteSafe] too. The bound
// on overtaking is not: its authors model-checked it for up to five threads. They
// announce a proof of freedom from starvation, but do not give it. With WriteSafe
// neither holds. docs/verification.md in the repository says what is checked here.
//
// Choose it to have few registers: one bit and one thread number a thread.
// For strict order, choose lha.
//
// The algorithm is from A. A. Aravind and W. H. Hesselink, "A queue based
// mutual exclusion algorithm", Acta Informatica 46 (2009).
package queuemx
