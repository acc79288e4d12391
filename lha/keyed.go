package lha

import (
	"context"

	"github.com/fairlock/fairlock/internal/keyed"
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
func (m *Keyed[K]) Lock(key K) { m.core.Lock(kind, key, false) }

// Unlock ends a hold of key for writing. Any goroutine may call it. If there is no
// such hold, Unlock panics and leaves m as it was.
func (m *Keyed[K]) Unlock(key K) { m.core.Unlock(kind, key, false) }

// TryLock locks key if nobody holds it or waits for it, and reports whether it did.
func (m *Keyed[K]) TryLock(key K) bool { return m.core.TryLock(kind, key, false) }

// LockContext is Lock, but gives up when ctx is done, as [Mutex.LockContext] does.
func (m *Keyed[K]) LockContext(ctx context.Context, key K) error {
	return m.core.LockContext(ctx, kind, key, false)
}

// RLock blocks until the caller holds key for reading. The caller must not hold it already.
func (m *Keyed[K]) RLock(key K) { m.core.Lock(kind, key, true) }

// RUnlock ends one hold of key for reading. Any goroutine may call it. If there is no
// such hold, RUnlock panics and leaves m as it was.
func (m *Keyed[K]) RUnlock(key K) { m.core.Unlock(kind, key, true) }

// TryRLock locks key for reading if no writer holds it and nobody waits for it, and
// reports whether it did.
func (m *Keyed[K]) TryRLock(key K) bool { return m.core.TryLock(kind, key, true) }

// RLockContext is RLock, but gives up when ctx is done, as [Mutex.LockContext] does.
func (m *Keyed[K]) RLockContext(ctx context.Context, key K) error {
	return m.core.LockContext(ctx, kind, key, true)
}

// Reserve takes a place for writing on each of keys, all at one instant, and waits for
// no holder. The ticket is ready once it holds them all, and at once if there are none.
// A key may be listed twice. If one is bad, Reserve panics and takes no place.
//
// The oldest ticket is in front on each of its keys. So tickets cannot deadlock each
// other, and jobs that touch only what their tickets cover end as they would one by one,
// in the order of their calls of Reserve. A ticket holds each key from its turn there,
// even while it waits for others.
func (m *Keyed[K]) Reserve(keys ...K) *Ticket { return m.ReserveRW(nil, keys) }

// ReserveRW is Reserve, with the keys in read shared with other readers. A key that is
// in both lists is written.
func (m *Keyed[K]) ReserveRW(read, write []K) *Ticket {
	t := new(Ticket)
	m.core.Reserve(kind, &t.core, read, write)
	return t
}

// Waiters returns the number of calls that have their place for key, and have not
// yet got it. It may have changed by the time it is returned.
func (m *Keyed[K]) Waiters(key K) int { return m.core.Waiters(kind, key) }
