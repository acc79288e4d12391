package lha

import (
	"context"

	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/internal/mutex/keyed"
)

// Keyed is an [RWMutex] for each key, as for one account or one branch: calls with
// one key are served first come, first served, and never wait for the holder of
// another. The zero value has every key unlocked. A Keyed must not be copied after
// first use.
//
// A key that nobody holds or waits for takes no memory.
//
// Every method panics if its key cannot be found again in a map: if it is or holds
// a NaN, or an interface value that is not comparable. Other keys stay usable.
//
// In the terms of the Go memory model, calls with the same key synchronize as
// those of an RWMutex do.
type Keyed[K comparable] struct {
	core keyed.Keyed[K]
}

// Lock blocks until the caller holds key for writing.
func (m *Keyed[K]) Lock(key K) { m.core.Lock(driver, key, false) }

// Unlock ends a hold of key for writing. Any goroutine may call it. If there is no
// such hold, Unlock panics and leaves m as it was.
func (m *Keyed[K]) Unlock(key K) { m.core.Unlock(driver, key, false) }

// TryLock locks key if nobody holds it or waits for it, and reports whether it did.
func (m *Keyed[K]) TryLock(key K) bool { return m.core.TryLock(driver, key, false) }

// LockContext is like Lock, but gives up when ctx is done, as [Mutex.LockContext] does.
func (m *Keyed[K]) LockContext(ctx context.Context, key K) error {
	return m.core.LockContext(ctx, driver, key, false)
}

// Do runs f with key held for writing, as [Mutex.Do] does. f may run on another
// goroutine, so it must not rely on its thread, and it must not unlock key.
func (m *Keyed[K]) Do(key K, f func()) { _ = m.DoContext(context.Background(), key, f) } // only a context can fail it

// DoContext is like Do, but gives up if ctx is done before f starts, as
// [Mutex.DoContext] does. It returns nil if and only if f ran.
func (m *Keyed[K]) DoContext(ctx context.Context, key K, f func()) error {
	return m.core.Do(ctx, driver, key, f)
}

// RLock blocks until the caller holds key for reading. The caller must not hold it already.
func (m *Keyed[K]) RLock(key K) { m.core.Lock(driver, key, true) }

// RUnlock ends one hold of key for reading. Any goroutine may call it. If there is no
// such hold, RUnlock panics and leaves m as it was.
func (m *Keyed[K]) RUnlock(key K) { m.core.Unlock(driver, key, true) }

// TryRLock locks key for reading if no writer holds it and nobody waits for it, and
// reports whether it did.
func (m *Keyed[K]) TryRLock(key K) bool { return m.core.TryLock(driver, key, true) }

// RLockContext is like RLock, but gives up when ctx is done, as [Mutex.LockContext] does.
func (m *Keyed[K]) RLockContext(ctx context.Context, key K) error {
	return m.core.LockContext(ctx, driver, key, true)
}

// Reserve takes a place for writing on each of keys, all at one instant, and waits for
// no holder. The ticket is ready once it holds them all, and at once if there are none.
// A key may be listed twice. If one is bad, Reserve panics and takes no place.
//
// The oldest ticket is in front on each of its keys. So tickets cannot deadlock each
// other, and jobs that touch only what their tickets cover end as they would one by one,
// in the order of their calls of Reserve.
//
// A ticket holds each key from its turn there, even while it waits for others. So one
// stuck key can spread: it blocks the tickets that name it, they block their other keys,
// and so on. Where keys may be held for long and jobs need no common order, call
// LockContext on each key in sorted order instead, with a deadline. The example of LockContext shows how.
func (m *Keyed[K]) Reserve(keys ...K) *Ticket { return m.ReserveRW(nil, keys) }

// ReserveRW is like Reserve, with the keys in read shared with other readers. A key that is
// in both lists is written.
func (m *Keyed[K]) ReserveRW(read, write []K) *Ticket {
	t := new(Ticket)
	m.core.Reserve(driver, &t.core, read, write, mutex.AnyWaiters)
	return t
}

// TryReserve is like Reserve, but returns nil if the ticket would have to wait for a key for
// which maxWaiters calls wait already. It takes a place on every key or on none, and the
// test and the taking are one step. It panics if maxWaiters is negative.
func (m *Keyed[K]) TryReserve(maxWaiters int, keys ...K) *Ticket {
	driver.CheckLimit(maxWaiters)
	t := new(Ticket)
	if !m.core.Reserve(driver, &t.core, nil, keys, maxWaiters) {
		return nil
	}
	return t
}

// Waiters returns the number of calls that have their place for key, and have not
// yet got it. It may have changed by the time it is returned.
func (m *Keyed[K]) Waiters(key K) int { return m.core.Waiters(driver, key) }
