package mutex

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/algorithm"
)

// Mutex is the core of every package's Mutex. It holds no pointer, so it may
// live in memory that the collector does not scan. It has no space for its Kind
// either, so the slow paths take that as an argument.
type Mutex struct {
	_ [0]atomic.Uint64 // aligns State, and makes go vet report a copy

	// State is a state. It is exported so that each package can spell out the
	// idle path's compare-and-swap: one more level of call would not inline, and nor
	// would the methods of an atomic.Uint64. The idle path loads the word first,
	// since a compare-and-swap that fails costs as much as one that succeeds.
	State uint64
}

// Kind is what all Mutexes that run one algorithm share.
type Kind struct {
	Spec  *algorithm.Spec
	spare sync.Pool // of queues that no Mutex has
}

func (k *Kind) misuse(cause string) { panic(k.Spec.Package + ": " + cause) }

// LockContext is a package's LockContext.
func (m *Mutex) LockContext(ctx context.Context, k *Kind) error {
	if ctx == nil {
		k.misuse("LockContext with nil context")
	}
	if err := ctx.Err(); err != nil || atomic.LoadUint64(&m.State) == Idle && atomic.CompareAndSwapUint64(&m.State, Idle, Held) {
		return err
	}
	return m.outcome(ctx, k, exclusive, m.Acquire(k, &Call{ctx: ctx, done: ctx.Done(), claim: exclusive}))
}

// outcome is the result of a call with a context, which may have got its claim.
// A context that ended during the wait wins over a grant, so that a caller who
// cancels and then unlocks knows that the call fails.
func (m *Mutex) outcome(ctx context.Context, k *Kind, c claim, granted bool) error {
	err := ctx.Err()
	switch {
	case !granted:
		return cmp.Or(err, context.Canceled) // never nil, even for a context that breaks its contract
	case err != nil && c == shared:
		m.RUnlock(k)
	case err != nil:
		m.Unlock(k)
	}
	return err
}

// TryLock is a package's TryLock.
func (m *Mutex) TryLock() bool { return m.ref().take(exclusive) }

// Unlock is the slow path of a package's Unlock.
func (m *Mutex) Unlock(k *Kind) {
	for r := m.ref(); ; {
		switch s := r.load(); {
		case s&queued != 0:
			if q := r.lockQueue(k); q != nil {
				q.handOff(k)
				return
			}
		case s&held == 0:
			k.misuse(s.noWriter())
		case r.swap(s, 0):
			return
		}
	}
}

// noWriter is the cause of an Unlock's panic.
func (s state) noWriter() string {
	if s >= oneReader {
		return "Unlock of RWMutex that is locked for reading"
	}
	return "unlock of unlocked mutex"
}

// Waiters is a package's Waiters.
func (m *Mutex) Waiters() (n int) {
	r := m.ref()
	if r.load()&queued == 0 {
		return 0
	}
	b := r.bucket()
	q := b.lock(m)
	if q != nil {
		n = q.waiters
	}
	b.unlock(q)
	return n
}
