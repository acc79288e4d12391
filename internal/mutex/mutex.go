package mutex

import (
	"cmp"
	"context"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/safemem"
)

// Mutex is the core of every package's Mutex. It has no space for its
// algorithm's Spec, so the slow paths take that as an argument.
type Mutex struct {
	// State is a state. It is exported so that each package can spell out the
	// idle path's compare-and-swap: one more level of call would not inline.
	State atomic.Uint64
	room  atomic.Pointer[room] // nil until the first contention
}

// The values of Mutex.State that the idle path swaps.
const (
	Idle = 0
	Held = uint64(idleHeld)
)

// Init puts an unused m on mem, running spec whatever spec later calls name.
// The explorer gets two seats, so that three goroutines can form a line.
func (m *Mutex) Init(spec *algorithm.Spec, mem *safemem.Memory) {
	if mem.Explored() {
		m.InitSeats(spec, mem, 2)
	} else {
		m.InitSeats(spec, mem, maxSeats)
	}
}

// InitSeats is Init with n seats, up to four.
func (m *Mutex) InitSeats(spec *algorithm.Spec, mem *safemem.Memory, n int) {
	m.room.Store(newRoom(m, spec, mem, n))
	if mem != nil {
		m.State.Store(uint64(simulated)) // the idle path now always misses
	}
}

// Lock is the slow path of a package's Lock.
func (m *Mutex) Lock(spec *algorithm.Spec) {
	m.acquire(context.Background(), spec, false)
}

// LockContext is a package's LockContext.
func (m *Mutex) LockContext(ctx context.Context, spec *algorithm.Spec) error {
	if ctx == nil {
		panic(spec.Package + ": LockContext with nil context")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if m.State.CompareAndSwap(Idle, Held) {
		return nil
	}
	if !m.acquire(ctx, spec, ctx.Done() != nil) {
		return cmp.Or(ctx.Err(), context.Canceled) // never nil, even for a context that breaks its contract
	}
	// A context that ended during the wait wins over a grant, so that a caller
	// who cancels and then unlocks knows that this call fails.
	err := ctx.Err()
	if err != nil {
		m.Unlock(spec)
	}
	return err
}

// TryLock is a package's TryLock.
func (m *Mutex) TryLock() bool {
	switch state(race.Peek(&m.State)) { // a TryLock that fails orders nothing
	case 0:
		return m.State.CompareAndSwap(Idle, Held)
	case simulated:
		return m.visit().takeIdle()
	default:
		return false
	}
}

// Unlock is the slow path of a package's Unlock.
func (m *Mutex) Unlock(spec *algorithm.Spec) {
	if !m.visit().release() {
		panic(spec.Package + ": unlock of unlocked mutex")
	}
}

// Waiters is a package's Waiters.
func (m *Mutex) Waiters() int {
	s := state(m.State.Load())
	if s == simulated {
		s = m.visit().load()
	}
	return s.waiters()
}
