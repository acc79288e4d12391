// Package holds is the debug build of package mutex, which the tag fairlockdebug turns on.
// It records who holds each lock and who waits for it, and it only ever reports:
//
//	record.go   the records, which package mutex keeps up to date
//	ticket.go   the records of tickets
//	profile.go  the pprof profile "fairlock", which lists the holds
//	watch.go    finding locks that are stuck
//	ring.go     finding goroutines that wait for each other now
//	report.go   the text of a report on stuck locks
//	order.go    finding orders of locking that could deadlock
//	graph.go    what that remembers
//
// In any other build its types are empty, and its functions compile to nothing.
package holds
