// Package lha provides locks that serve goroutines in the order in which they arrive.
// A sync.Mutex lets a newcomer pass those that are waiting, and these never do.
//
// # Which type to take
//
//   - [Mutex] replaces sync.Mutex. It needs no constructor: its zero value is an unlocked
//     mutex for any number of goroutines. It can also give up on a deadline
//     ([Mutex.LockContext]), take a place now and wait later ([Mutex.Reserve]), and run
//     short critical sections at about sync.Mutex's speed ([Mutex.Do]).
//   - [RWMutex] keeps one order among readers and writers.
//   - [Keyed] is a lock for each key, such as an account, and can take several keys at once.
//   - [Cond] keeps the order among goroutines that wait for a condition.
//   - Package lockfile keeps the order among processes.
//
// [New] does not make a Mutex. It makes a [Lock], which is the published algorithm exactly as
// it stands, for a fixed set of numbered threads. That is for teaching and measuring.
//
// # How it works
//
// The package is named after Lycklama, Hadzilacos and Aravind, whose algorithm needs only four
// shared bits for each thread. An arriving thread notes whose turn bits are raised, raises its
// own, and waits until those that it noted have fallen. That gives the order of arrival.
// Threads that arrived at the same moment then settle who goes first by their numbers, with one
// more bit each. [The steps] are in one short file.
//
// The algorithm is proved in W. H. Hesselink, "Mutual exclusion by four shared
// bits with not more than quadratic complexity", Science of Computer Programming
// 102 (2015). No paper covers the queue that a Mutex puts around it, which is
// model-checked within bounds: see docs/verification.md in the repository.
//
// [The steps]: https://github.com/fairlock/fairlock/blob/main/internal/algorithm/lha/lha.go
package lha
