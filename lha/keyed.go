package lha

import (
	"context"

	"github.com/fairlock/fairlock/internal/keyed"
)

// Keyed is a [Mutex] for each key, as for one account or one branch: calls with
// one key are served first come, first served, and never wait for the holder of
// another. The zero value has every key unlocked. A Keyed must not be copied after
// first use.
//
// A key that nobody holds or waits for takes no memory.
//
// Every method panics if its key cannot be found again in a map: if it is or holds
// a NaN, or an interface value that is not comparable. Other keys stay usable.
//
// In the terms of the Go memory model, each Unlock synchronizes before the return
// of every later call that gets the same key.
type Keyed[K comparable] struct {
	core keyed.Keyed[K]
}

// Lock blocks until the caller holds key.
func (m *Keyed[K]) Lock(key K) { m.core.Lock(kind, key, false) }

// Unlock releases key. Any goroutine may call it. If key is not locked, Unlock
// panics and leaves m as it was.
func (m *Keyed[K]) Unlock(key K) { m.core.Unlock(kind, key, false) }

// TryLock locks key if nobody holds it or waits for it, and reports whether it did.
func (m *Keyed[K]) TryLock(key K) bool { return m.core.TryLock(kind, key, false) }

// LockContext is Lock, but gives up when ctx is done, as [Mutex.LockContext] does.
func (m *Keyed[K]) LockContext(ctx context.Context, key K) error {
	return m.core.LockContext(ctx, kind, key, false)
}

// Waiters returns the number of calls that have their place for key, and have not
// yet got it. It may have changed by the time it is returned.
func (m *Keyed[K]) Waiters(key K) int { return m.core.Waiters(kind, key) }
