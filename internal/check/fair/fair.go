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
