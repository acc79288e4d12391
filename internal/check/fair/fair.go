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

// Doer is a Mutex that can run a critical section for its caller.
type Doer interface {
	Mutex
	Do(f func())
	DoContext(ctx context.Context, f func()) error
}

// Shedder is a Mutex with a TryReserve method. TryTicket returns nil where that does.
type Shedder interface {
	Mutex
	TryTicket(maxWaiters int) Ticket
}

// Full has all that a Mutex of package lha has.
type Full interface {
	Reserver
	Doer
	Shedder
}

// TicketPointer is a Ticket that can be compared with nil, as TryReserve's result must be.
type TicketPointer interface {
	comparable
	Ticket
}

func orNil[T TicketPointer](t T) Ticket {
	var none T
	if t == none {
		return nil
	}
	return t
}

type fullMutex[T TicketPointer] interface {
	Doer
	Reserve() T
	TryReserve(maxWaiters int) T
}

type full[T TicketPointer] struct{ fullMutex[T] }

func (f full[T]) Ticket() Ticket                  { return f.Reserve() }
func (f full[T]) TryTicket(maxWaiters int) Ticket { return orNil(f.TryReserve(maxWaiters)) }

// WithAll makes m a Full.
func WithAll[T TicketPointer](m fullMutex[T]) Full { return full[T]{m} }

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

// Lock locks for reading.
func (r Readers) Lock() { r.RLock() }

// Unlock ends a hold for reading.
func (r Readers) Unlock() { r.RUnlock() }

// TryLock tries to lock for reading.
func (r Readers) TryLock() bool { return r.TryRLock() }

// LockContext locks for reading, unless ctx ends first.
func (r Readers) LockContext(ctx context.Context) error { return r.RLockContext(ctx) }

// RWReserver is an RWMutex with tickets for both sides.
type RWReserver interface {
	RWMutex
	Ticket() Ticket
	ReadTicket() Ticket
}

// Downgrader is an RWMutex with a Downgrade method.
type Downgrader interface {
	RWMutex
	Downgrade()
}

type rwReserving[T Ticket] interface {
	Downgrader
	Reserve() T
	RReserve() T
}

type rwReserver[T Ticket] struct{ rwReserving[T] }

func (r rwReserver[T]) Ticket() Ticket     { return r.Reserve() }
func (r rwReserver[T]) ReadTicket() Ticket { return r.RReserve() }

// WithReadTickets makes m an RWReserver. It stays a Downgrader.
func WithReadTickets[T Ticket](m rwReserving[T]) RWReserver { return rwReserver[T]{m} }

type reservingReaders struct {
	Readers
	m RWReserver
}

func (r reservingReaders) Ticket() Ticket { return r.m.ReadTicket() }

// ReadersOf returns the readers' side of m, which is a Reserver if m is an RWReserver.
func ReadersOf(m RWMutex) Mutex {
	if r, ok := m.(RWReserver); ok {
		return reservingReaders{Readers{m}, r}
	}
	return Readers{m}
}

// Keyed is the API of a lock for each key.
type Keyed[K comparable, T TicketPointer] interface {
	Lock(key K)
	Unlock(key K)
	TryLock(key K) bool
	LockContext(ctx context.Context, key K) error
	RLock(key K)
	RUnlock(key K)
	TryRLock(key K) bool
	RLockContext(ctx context.Context, key K) error
	ReserveRW(read, write []K) T
	TryReserve(maxWaiters int, keys ...K) T
	Do(key K, f func())
	DoContext(ctx context.Context, key K, f func()) error
	Waiters(key K) int
}

// OneKey returns a key of m as a lock of its own. It is also a Full.
func OneKey[K comparable, T TicketPointer](m Keyed[K, T], key K) RWReserver {
	return oneKey[K, T]{m, key}
}

type oneKey[K comparable, T TicketPointer] struct {
	m   Keyed[K, T]
	key K
}

func (k oneKey[K, T]) Lock()                                  { k.m.Lock(k.key) }
func (k oneKey[K, T]) Unlock()                                { k.m.Unlock(k.key) }
func (k oneKey[K, T]) TryLock() bool                          { return k.m.TryLock(k.key) }
func (k oneKey[K, T]) LockContext(ctx context.Context) error  { return k.m.LockContext(ctx, k.key) }
func (k oneKey[K, T]) RLock()                                 { k.m.RLock(k.key) }
func (k oneKey[K, T]) RUnlock()                               { k.m.RUnlock(k.key) }
func (k oneKey[K, T]) TryRLock() bool                         { return k.m.TryRLock(k.key) }
func (k oneKey[K, T]) RLockContext(ctx context.Context) error { return k.m.RLockContext(ctx, k.key) }
func (k oneKey[K, T]) Ticket() Ticket                         { return k.m.ReserveRW(nil, []K{k.key}) }
func (k oneKey[K, T]) ReadTicket() Ticket                     { return k.m.ReserveRW([]K{k.key}, nil) }
func (k oneKey[K, T]) Waiters() int                           { return k.m.Waiters(k.key) }
func (k oneKey[K, T]) Do(f func())                            { k.m.Do(k.key, f) }

func (k oneKey[K, T]) DoContext(ctx context.Context, f func()) error {
	return k.m.DoContext(ctx, k.key, f)
}

func (k oneKey[K, T]) TryTicket(maxWaiters int) Ticket {
	return orNil(k.m.TryReserve(maxWaiters, k.key))
}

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
