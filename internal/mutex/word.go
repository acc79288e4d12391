package mutex

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/internal/mutex/table"
)

// Mutex implements the Mutex of every public package. It holds no pointer, so it may
// live in memory that the collector does not scan. It has no space for its Driver
// either, so the slow paths take that as an argument.
type Mutex struct {
	_ [0]atomic.Uint64 // aligns State, and makes go vet report a copy

	// State is a state. It is exported so that each package can spell out the
	// idle path's compare-and-swap: one more level of call would not inline, and nor
	// would the methods of an atomic.Uint64. The idle path loads the word first,
	// since a compare-and-swap that fails costs as much as one that succeeds.
	State uint64
}

// state is a value of a Mutex's word.
//
//	value               meaning
//	0                   nobody holds the lock or waits for it
//	held                a writer holds it
//	n * oneReader       n readers hold it
//	queued | slot<<3    calls wait. The queue in that slot knows the holders
//	simulated | ...     the real word of a Mutex on a simulated memory: see New
//
// In the debug build the top bit is holds.Seen, which lock.go hides from the rest.
//
// Only the holder of a queue's guard changes the word to or from queued.
type state uint64

const (
	held state = 1 << iota
	queued
	simulated
	oneReader
)

// The values of Mutex.State that the idle paths swap.
const (
	Idle      = 0 | miss
	Held      = uint64(held) | miss
	OneReader = uint64(oneReader) | miss
)

func queuedAt(slot table.Slot) state { return queued | state(slot)<<3 }

func (s state) slot() table.Slot { return table.Slot(s >> 3) }

func heldBy(h cohort.Holders) state {
	if h.Writer {
		return held
	}
	return state(h.Readers) * oneReader
}

func (s state) holders() cohort.Holders {
	return cohort.Holders{Writer: s&held != 0, Readers: uint64(s / oneReader)}
}

// allows reports whether a call may have the lock at once.
func (s state) allows(shared bool) bool { return s == 0 || shared && s&(held|queued) == 0 }
