package mutex

import (
	"cmp"
	"context"

	"github.com/fairlock/fairlock/internal/park"
)

// RLock takes m for reading. It stays out of line, so that its caller inlines.
//
//go:noinline
func (m *Mutex) RLock(k *Kind) { m.Acquire(k, &plainRLock) }

// TryLock takes m if it allows that at once.
func (m *Mutex) TryLock(k *Kind, shared bool) bool { return m.on(k).try(shared) }

func (l lock) try(shared bool) bool {
	for s := l.peek(); s.allows(shared); s = l.peek() {
		if l.take(s, shared) {
			return true
		}
	}
	return false
}

// CheckContext returns the error of a context with which a call must not even start.
func (k *Kind) CheckContext(ctx context.Context, shared bool) error {
	switch {
	case ctx == nil && shared:
		k.Misuse("RLockContext with nil context")
	case ctx == nil:
		k.Misuse("LockContext with nil context")
	}
	return ctx.Err()
}

// LockContext is a package's LockContext or RLockContext.
func (m *Mutex) LockContext(ctx context.Context, k *Kind, shared bool) error {
	if err := k.CheckContext(ctx, shared); err != nil {
		return err
	}
	l := m.on(k)
	if l.try(shared) {
		return nil
	}
	r := Request{shared, park.LimitOf(ctx, l.mem, new(park.Limit))}
	if m.Acquire(k, &r) {
		if !r.limit.Reached() {
			return nil
		}
		m.Release(k, shared) // the context wins, so a caller who cancels and then unlocks knows that this call fails
	}
	return errorOf(ctx)
}

// errorOf is never nil, even for a context that breaks its contract.
func errorOf(ctx context.Context) error { return cmp.Or(ctx.Err(), context.Canceled) }

// Waiters is a package's Waiters. A copy has none.
func (m *Mutex) Waiters(k *Kind) int {
	q, _ := m.on(k).look()
	if q == nil {
		return 0
	}
	defer q.unlock()
	return q.order.Len()
}
