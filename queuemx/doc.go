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
// A thread must go down through one level for each rival that is active. At each level it
// writes its number in that level's register, and goes on once a later thread has overwritten it,
// or enough rivals have left. So the levels act as a queue. [The steps] are in one short file.
//
// The algorithm is from A. A. Aravind and W. H. Hesselink, "A queue based
// mutual exclusion algorithm", Acta Informatica 46 (2009).
//
// [The steps]: https://github.com/fairlock/fairlock/blob/main/internal/algorithm/queuemx/queuemx.go
package queuemx
