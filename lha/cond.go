package lha

import (
	"context"

	"github.com/fairlock/fairlock/internal/mutex"
)

// Cond is a fair replacement for sync.Cond. A Cond must not be copied after first use.
//
// A signal gives the oldest waiter its place in L's order there and then. So waiters get
// L back in the order in which they began to wait, after a Broadcast too, and before any
// call of Lock that starts after the signal. Calls that already wait for L go first, and
// may change the condition: test it in a loop, as with sync.Cond. Such a loop sends a waiter
// to the back whenever its condition is false. To keep its place, use [Cond.WaitUntil].
//
// In the terms of the Go memory model, a Signal or Broadcast synchronizes before the
// return of each Wait that it ends.
//
// In a testing/synctest bubble, a wait follows the rules of a channel made there.
type Cond struct {
	// L is held while the condition is tested or changed.
	L *Mutex

	core mutex.Cond
}

// NewCond returns a Cond whose L is l.
func NewCond(l *Mutex) *Cond {
	c := &Cond{L: l}
	if l != nil {
		c.core.Init(driver, &l.core)
	}
	return c
}

// Wait unlocks L, waits for a signal, and returns with L held again. It panics if L is
// not locked.
func (c *Cond) Wait() { _ = c.WaitContext(context.Background()) } // only a context can fail it

// WaitContext is like Wait, but gives up when ctx is done, and then returns ctx.Err(). It
// holds L again whatever it returns, so it may still have to wait its turn for L.
//
// No signal is lost: a wait that ends as it is signalled either returns nil, or leaves
// the signal to the next waiter.
//
// The methods of ctx may lock L, and L is held again if one of them panics. To allow that, a
// wait that is signalled while it calls a Done method of the program's own takes its place in
// L's order only when that method has returned.
func (c *Cond) WaitContext(ctx context.Context) error {
	if ctx == nil {
		driver.Misuse("WaitContext with nil context")
	}
	return c.core.Wait(ctx, driver, c.mutex())
}

// WaitUntil waits until ready returns true and no earlier call of WaitUntil on c is still
// waiting, and then returns nil. If ctx is done while it waits, it returns ctx.Err(). The
// caller must hold L, and holds it again whatever WaitUntil returns.
//
// Unlike a loop around Wait, it keeps its place while its condition is false. So callers are
// served in the order in which they called, as a fair pool or semaphore needs.
//
// Only the first caller tests its condition: on arrival, after each Signal or Broadcast that
// reaches it, and when the caller before it has left. ready runs on its caller's goroutine, with
// L held. A call that need not wait returns nil without looking at ctx.
func (c *Cond) WaitUntil(ctx context.Context, ready func() bool) error {
	if ctx == nil {
		driver.Misuse("WaitUntil with nil context")
	}
	if ready == nil {
		driver.Misuse("WaitUntil with nil function")
	}
	return c.core.WaitUntil(ctx, driver, c.mutex(), ready)
}

func (c *Cond) mutex() *mutex.Mutex {
	if c.L == nil {
		driver.Misuse("Wait on a Cond whose L is nil")
	}
	return &c.L.core
}

// Signal ends the oldest wait, if there is one. The caller need not hold L.
//
// Of the calls of WaitUntil, only the first can be signalled. If it then finds its condition
// false, the signal goes on to the oldest Wait.
func (c *Cond) Signal() { c.core.Signal(driver, false) }

// Broadcast ends all calls of Wait, oldest first, and makes the first call of WaitUntil test
// its condition. The caller need not hold L.
func (c *Cond) Broadcast() { c.core.Signal(driver, true) }
