// Package fair describes what fairlock's Mutex types have in common, for the
// code that tests or compares all five.
package fair

import (
	"context"
	"sync"
)

// Mutex is the API that they share.
type Mutex interface {
	sync.Locker
	TryLock() bool
	LockContext(ctx context.Context) error
	Waiters() int
}

// Ticket is the API of each package's Ticket.
type Ticket interface {
	Ready() <-chan struct{}
	Wait(ctx context.Context) error
	Release()
}

// Reserver is a Mutex with a Reserve method, whatever type that returns.
type Reserver interface {
	Mutex
	Ticket() Ticket
}

type reserver[T Ticket] struct{ reserving[T] }

type reserving[T Ticket] interface {
	Mutex
	Reserve() T
}

func (r reserver[T]) Ticket() Ticket { return r.Reserve() }

// WithTickets makes m a Reserver.
func WithTickets[T Ticket](m reserving[T]) Reserver { return reserver[T]{m} }

// RWMutex is the API of a Mutex that readers can share.
type RWMutex interface {
	Mutex
	RLock()
	RUnlock()
	TryRLock() bool
	RLockContext(ctx context.Context) error
}

// Readers is an RWMutex whose Lock, TryLock, LockContext and Unlock are for reading.
type Readers struct{ RWMutex }

// Lock is RLock.
func (r Readers) Lock() { r.RLock() }

// Unlock is RUnlock.
func (r Readers) Unlock() { r.RUnlock() }

// TryLock is TryRLock.
func (r Readers) TryLock() bool { return r.TryRLock() }

// LockContext is RLockContext.
func (r Readers) LockContext(ctx context.Context) error { return r.RLockContext(ctx) }

// Keyed is the API of a lock for each key.
type Keyed[K comparable] interface {
	Lock(key K)
	Unlock(key K)
	TryLock(key K) bool
	LockContext(ctx context.Context, key K) error
	Waiters(key K) int
}

// OneKey returns a key of m as a Mutex.
func OneKey[K comparable](m Keyed[K], key K) Mutex { return oneKey[K]{m, key} }

type oneKey[K comparable] struct {
	m   Keyed[K]
	key K
}

func (k oneKey[K]) Lock()                                 { k.m.Lock(k.key) }
func (k oneKey[K]) Unlock()                               { k.m.Unlock(k.key) }
func (k oneKey[K]) TryLock() bool                         { return k.m.TryLock(k.key) }
func (k oneKey[K]) Waiters() int                          { return k.m.Waiters(k.key) }
func (k oneKey[K]) LockContext(ctx context.Context) error { return k.m.LockContext(ctx, k.key) }

// Order is a promise to a call that has its place. The zero value is FCFS.
type Order struct {
	// Overtakes is how often each other goroutine may call later and enter first.
	Overtakes int

	// Entries is how often each other goroutine may enter meanwhile, if that is
	// fewer than Overtakes+1.
	Entries int
}

// The orders that the packages promise.
var (
	FCFS      = Order{}
	Queue     = Order{Overtakes: 1}
	Batches   = Order{Overtakes: 2, Entries: 2}
	Unbounded = Order{Overtakes: 1 << 30}
)
