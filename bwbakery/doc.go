// Package bwbakery provides a first-come-first-served lock built on bounded
// tickets: Taubenfeld's Black-White Bakery algorithm.
//
// Its [Mutex] gives the same order as lha's, and has tickets too. Choose [Lock]
// for many numbered threads of which few compete at once: only a scan of one bit a
// thread grows with their number. Unlike lha, its proof needs most of its registers
// to be atomic.
//
// An arriving thread takes a ticket one higher than any that it sees, and waits for the lower
// ones, as in a bakery. Tickets are black or white, and the colour changes when a thread leaves.
// Numbers start again in each colour, so they never pass the number of threads. [The steps] are
// in one short file.
//
// The proof is in W. H. Hesselink, "Correctness and concurrent complexity of
// the Black-White Bakery Algorithm", Formal Aspects of Computing 28 (2016).
//
// [The steps]: https://github.com/fairlock/fairlock/blob/main/internal/algorithm/bwbakery/bwbakery.go
package bwbakery
