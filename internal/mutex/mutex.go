package mutex

import (
	"cmp"
	"context"
	"fmt"

	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
)

// TryLock takes m if it allows that at once.
func (m *Mutex) TryLock(k *Kind, shared bool) bool {
	l := m.on(k)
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
	hopeless := state(race.Peek(&m.State))&queued != 0 // which is cheaper to see than a TryLock
	if !hopeless && m.TryLock(k, shared) {
		return nil
	}
	r := Request{shared, park.LimitOf(ctx, m.on(k).mem, new(park.Limit))}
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

// Name makes key the name of m in the debug build's reports.
func (m *Mutex) Name(k *Kind, key fmt.Stringer) { m.on(k).record().Name(key) }

// Unname undoes Name.
func (m *Mutex) Unname() { holds.LockAt("", &m.State).Name(nil) }
