package udding

import (
	"context"

	steps "github.com/fairlock/fairlock/internal/algorithm/udding"
	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/safemem"
)

// Mutex is a fair replacement for sync.Mutex that runs Udding's algorithm. The
// zero value is unlocked, and serves any number of goroutines. A Mutex must not
// be copied after first use.
//
// It is not first-come-first-served. Waiters pass in batches, and while a call
// that [Mutex.Waiters] has counted waits, each other goroutine enters at most
// twice.
//
// In the terms of the Go memory model, each Unlock synchronizes before the
// return of every later Lock, successful TryLock and successful LockContext.
type Mutex struct {
	core mutex.Mutex
}

// NewMutexOn returns a Mutex that runs on mem. A nil mem is the real memory.
func NewMutexOn(mem *safemem.Memory) *Mutex {
	m := new(Mutex)
	m.core.Init(&steps.Spec, mem)
	return m
}

// Lock blocks until the caller holds m.
func (m *Mutex) Lock() {
	if !m.core.State.CompareAndSwap(mutex.Idle, mutex.Held) {
		m.lockSlow()
	}
}

//go:noinline
func (m *Mutex) lockSlow() { m.core.Lock(&steps.Spec) }

// Unlock releases m. Any goroutine may call it. If m is not locked, Unlock
// panics and leaves m as it was.
func (m *Mutex) Unlock() {
	if !m.core.State.CompareAndSwap(mutex.Held, mutex.Idle) {
		m.unlockSlow()
	}
}

//go:noinline
func (m *Mutex) unlockSlow() { m.core.Unlock(&steps.Spec) }

// TryLock locks m if nobody holds it or waits for it, and reports whether it
// did. It never blocks.
func (m *Mutex) TryLock() bool { return m.core.TryLock() }

// LockContext is Lock, but gives up when ctx is done. If it returns nil, the
// caller holds m. Otherwise it returns ctx.Err(), the caller does not hold m,
// and the other waiters keep their places. It never acquires with a context
// that is already done.
//
// In a testing/synctest bubble, a wait that ctx can end follows the rules of a
// channel made there: it must not be ended from outside the bubble.
func (m *Mutex) LockContext(ctx context.Context) error {
	return m.core.LockContext(ctx, &steps.Spec)
}

// Waiters returns the number of calls that have their place and have not yet
// got the lock. It may have changed by the time it is returned.
func (m *Mutex) Waiters() int { return m.core.Waiters() }
