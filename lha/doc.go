// Package lha provides a first-come-first-served lock built on four safe bits a
// thread: Aravind's reduction of the algorithm of Lycklama and Hadzilacos.
//
// Choose [Mutex] wherever sync.Mutex would do, but waiters must be served in
// order of arrival. It is the default choice among fairlock's locks. Its
// [Mutex.Reserve] takes a place without waiting. [RWMutex] keeps the same order
// among readers and writers, [Keyed] for each key or several at once, [Cond] among
// those who wait for a condition, and package lockfile between processes.
//
// Choose [Lock] for the paper's lock as it stands: numbered threads, no
// read-modify-write, published variants, and recovery from a thread's failure.
//
// The algorithm is proved in W. H. Hesselink, "Mutual exclusion by four shared
// bits with not more than quadratic complexity", Science of Computer Programming
// 102 (2015). No paper covers the queue that a Mutex puts around it, which is
// model-checked within bounds: see docs/verification.md in the repository.
package lha
