package queuemx

import (
	"context"
	"sync/atomic"
	"unsafe"

	steps "github.com/fairlock/fairlock/internal/algorithm/queuemx"
	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/safemem"
)

// Mutex is a fair replacement for sync.Mutex that runs Aravind and Hesselink's
// queue algorithm. The zero value is unlocked, and serves any number of
// goroutines. A Mutex must not be copied after first use.
//
// It is not first-come-first-served. Once [Mutex.Waiters] has counted a call,
// each other goroutine overtakes it at most once. That bound is a conjecture, which
// is checked for the three thread numbers that a Mutex uses. With [WriteSafe] there
// is no such bound.
//
// Its address must be a multiple of 8. Go ensures that, but a program that places a Mutex in
// mapped memory must do so itself. Otherwise the first call that has to wait panics.
//
// In the terms of the Go memory model, each Unlock synchronizes before the
// return of every later Lock, successful TryLock and successful LockContext.
type Mutex struct {
	core mutex.Mutex
}

var driver = mutex.NewDriver(&steps.Spec)

// NewMutexOn returns a Mutex that runs on mem. A nil mem is the real memory.
// Use it through the pointer: a copy would run on the real memory.
func NewMutexOn(mem *safemem.Memory, options ...Option) *Mutex {
	return (*Mutex)(unsafe.Pointer(mutex.New(mutex.NewDriver(specFor(options)), mem)))
}

// Lock blocks until the caller holds m.
func (m *Mutex) Lock() {
	if atomic.LoadUint64(&m.core.State) != mutex.Idle || !atomic.CompareAndSwapUint64(&m.core.State, mutex.Idle, mutex.Held) {
		m.core.Acquire(driver, nil)
	}
}

// Unlock releases m. Any goroutine may call it. If m is not locked, Unlock
// panics and leaves m as it was.
func (m *Mutex) Unlock() {
	if atomic.LoadUint64(&m.core.State) != mutex.Held || !atomic.CompareAndSwapUint64(&m.core.State, mutex.Held, mutex.Idle) {
		m.core.Unlock(driver)
	}
}

// TryLock locks m if nobody holds it or waits for it, and reports whether it
// did. It never waits.
func (m *Mutex) TryLock() bool { return m.core.TryLock(driver, false) }

// LockContext is like Lock, but gives up when ctx is done. If it returns nil, the
// caller holds m. Otherwise it returns ctx.Err(), the caller does not hold m,
// and the other waiters keep their places. It never acquires with a context
// that is already done.
//
// In a testing/synctest bubble, a wait that ctx can end follows the rules of a
// channel made there: it must not be ended from outside the bubble.
func (m *Mutex) LockContext(ctx context.Context) error {
	return m.core.LockContext(ctx, driver, false)
}

// Waiters returns the number of calls that have their place and have not yet
// got the lock. It may have changed by the time it is returned.
func (m *Mutex) Waiters() int { return m.core.Waiters(driver) }
