package mutex

import (
	"cmp"
	"context"

	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
)

// TryLock takes m if that needs no wait, and reports whether it did.
func (m *Mutex) TryLock(d *Driver, shared bool) bool {
	if stress.Enabled {
		stress.Jostle()
		defer stress.Jostle()
	}
	l := m.resolve(d)
	taken := l.try(shared)
	if holds.Recorded && taken {
		l.record().Hold(shared)
	}
	return taken
}

func (l lock) try(shared bool) bool {
	for s := l.peek(); s.allows(shared); s = l.peek() {
		if l.take(s, shared) {
			return true
		}
	}
	return false
}

// CheckContext returns the error of a context that has ended, since a call with such a
// context must not take even a free lock. It panics if ctx is nil.
func (d *Driver) CheckContext(ctx context.Context, shared bool) error {
	switch {
	case ctx == nil && shared:
		d.Misuse("RLockContext with nil context")
	case ctx == nil:
		d.Misuse("LockContext with nil context")
	}
	return ctx.Err()
}

// LockContext takes m, or gives up when ctx ends. The context's methods run only while
// the call has neither a place nor the lock, so they may panic, or use m themselves.
func (m *Mutex) LockContext(ctx context.Context, d *Driver, shared bool) error {
	if err := d.CheckContext(ctx, shared); err != nil {
		return err
	}
	// The debug build must see that this call is willing to wait.
	if !m.hasQueue() && !holds.Recorded && m.TryLock(d, shared) {
		return nil
	}
	r := Request{shared, park.LimitOf(ctx, m.resolve(d).mem, new(park.Limit))}
	if m.Acquire(d, &r) {
		if !r.limit.Reached() {
			return nil
		}
		m.Release(d, shared) // the context wins, so a caller who cancels and then unlocks knows that this call fails
	}
	return errorOf(ctx)
}

// errorOf returns the error of a context that has ended. That is never nil, even for a
// context that breaks its contract.
func errorOf(ctx context.Context) error { return cmp.Or(ctx.Err(), context.Canceled) }

// Waiters returns the number of queued calls. A copy of a Mutex has none.
func (m *Mutex) Waiters(d *Driver) int {
	q, _ := m.resolve(d).lockQueue()
	if q == nil {
		return 0
	}
	defer q.unlockGuard()
	return q.order.Len()
}

// Record returns m's name in the debug build's records.
func (m *Mutex) Record(d *Driver) holds.Lock { return m.resolve(d).record() }
