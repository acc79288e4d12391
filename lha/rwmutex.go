package lha

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/mutex"
)

// RWMutex is a fair replacement for sync.RWMutex. The zero value is unlocked. An
// RWMutex must not be copied after first use.
//
// Readers and writers share one order, first come, first served, as on a [Mutex].
// Readers that are neighbours in that order hold the lock together. So neither side
// can starve the other.
//
// A goroutine must not call RLock while it holds the lock for reading: if a writer
// has come in between, they wait for each other for ever.
//
// In the terms of the Go memory model, each Unlock or Downgrade synchronizes before the
// return of every later call that gets the lock, and each RUnlock before that of every
// later call that gets it for writing.
type RWMutex struct {
	core mutex.Mutex
}

// Lock blocks until the caller holds m for writing.
func (m *RWMutex) Lock() {
	if atomic.LoadUint64(&m.core.State) != mutex.Idle || !atomic.CompareAndSwapUint64(&m.core.State, mutex.Idle, mutex.Held) {
		m.core.Acquire(driver, nil)
	}
	if race.Enabled {
		m.core.FollowReaders()
	}
}

// Unlock ends a hold for writing. Any goroutine may call it. If there is no such
// hold, Unlock panics and leaves m as it was.
func (m *RWMutex) Unlock() {
	if atomic.LoadUint64(&m.core.State) != mutex.Held || !atomic.CompareAndSwapUint64(&m.core.State, mutex.Held, mutex.Idle) {
		m.core.Unlock(driver)
	}
}

// RLock blocks until the caller holds m for reading.
func (m *RWMutex) RLock() {
	if race.Enabled || atomic.LoadUint64(&m.core.State) != mutex.Idle || !atomic.CompareAndSwapUint64(&m.core.State, mutex.Idle, mutex.OneReader) {
		m.core.RLock(driver)
	}
}

// RUnlock ends one hold for reading. Any goroutine may call it. If there is no such
// hold, RUnlock panics and leaves m as it was.
func (m *RWMutex) RUnlock() {
	if race.Enabled || atomic.LoadUint64(&m.core.State) != mutex.OneReader || !atomic.CompareAndSwapUint64(&m.core.State, mutex.OneReader, mutex.Idle) {
		m.core.RUnlock(driver)
	}
}

// TryLock locks m for writing if nobody holds it or waits for it, and reports
// whether it did.
func (m *RWMutex) TryLock() bool { return m.core.TryLock(driver, false) }

// TryRLock locks m for reading if no writer holds it and nobody waits for it, and
// reports whether it did.
func (m *RWMutex) TryRLock() bool { return m.core.TryLock(driver, true) }

// LockContext is like Lock, but gives up when ctx is done, as [Mutex.LockContext] does.
// Readers that waited only for this call then enter at once.
func (m *RWMutex) LockContext(ctx context.Context) error {
	return m.core.LockContext(ctx, driver, false)
}

// RLockContext is like RLock, but gives up when ctx is done, as [Mutex.LockContext] does.
func (m *RWMutex) RLockContext(ctx context.Context) error {
	return m.core.LockContext(ctx, driver, true)
}

// Downgrade turns the hold for writing into one for reading, which RUnlock ends. No
// writer gets in between, and the readers at the front of the order enter at once. If
// there is no hold for writing, it panics and leaves m as it was. A [Ticket]'s hold
// must not be downgraded.
//
// There is no upgrade: two readers that both asked for one would each wait for the
// other to leave. Lock for writing and downgrade, or unlock, lock and look again.
func (m *RWMutex) Downgrade() { m.core.Downgrade(driver) }

// Reserve takes a place for writing now, as [Mutex.Reserve] does.
func (m *RWMutex) Reserve() *Ticket { return m.reserve(false) }

// RReserve takes a place for reading now, as [Mutex.Reserve] does.
func (m *RWMutex) RReserve() *Ticket { return m.reserve(true) }

func (m *RWMutex) reserve(shared bool) *Ticket {
	t := new(Ticket)
	m.core.Reserve(driver, &t.core, shared, mutex.AnyWaiters)
	return t
}

// Waiters returns the number of readers and writers that have their place and have
// not yet got the lock. It may have changed by the time it is returned.
func (m *RWMutex) Waiters() int { return m.core.Waiters(driver) }

// RLocker returns a sync.Locker whose methods are m's RLock and RUnlock.
func (m *RWMutex) RLocker() sync.Locker { return (*reader)(m) }

type reader RWMutex

func (r *reader) Lock()   { (*RWMutex)(r).RLock() }
func (r *reader) Unlock() { (*RWMutex)(r).RUnlock() }
