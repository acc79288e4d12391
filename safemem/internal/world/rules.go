// Package world is one state of all threads and the memory. Its moves are the
// memory models, and its monitor the properties, which all the searches share.
package world

import "github.com/fairlock/fairlock/safemem/internal/thread"

// Property is a set of properties, with the values of explore.Property.
type Property uint8

// The properties.
const (
	Exclusion Property = 1 << iota
	NoDeadlock
	NoStarvation
	FCFS
	BoundedOvertaking
	BoundedEntries

	Order = FCFS | BoundedOvertaking | BoundedEntries
)

// Rules is what the worlds of one search have in common.
type Rules struct {
	*thread.Subject
	Properties Property
	Bound      int
	Seed       uint64

	// Overflowed says that a store was held back by a full buffer.
	Overflowed bool

	// Owned counts the registers that a failure leaves garbage in: those with one
	// writer, once that has been seen to write them.
	Owned int

	owned map[int][]int // by thread
	empty Buffer
}

// Violation is a broken property, or a panic if Property is 0.
type Violation struct {
	Property Property
	Reason   string
}

// Program is the threads' code: the real thing, or automata learned from it.
type Program interface {
	// Start puts t at its beginning, or at the beginning of its recovery.
	Start(t *Thread, failed bool)

	// Step makes t take its Op, which reads input if it reads at all. For an
	// update, it returns the value written.
	Step(t *Thread, input uint64) (wrote uint64)
}
