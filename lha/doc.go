// Package lha provides a first-come-first-served lock built on four safe bits a
// thread: Aravind's reduction of the algorithm of Lycklama and Hadzilacos.
//
// Choose [Mutex] wherever sync.Mutex would do, but waiters must be served in
// order of arrival. It is the default choice among fairlock's locks.
//
// Choose [Lock] for the paper's lock as it stands: numbered threads, no
// read-modify-write, published variants, and recovery from a thread's failure.
//
// The proof is in W. H. Hesselink, "Mutual exclusion by four shared bits with
// not more than quadratic complexity", Science of Computer Programming 102
// (2015).
package lha
