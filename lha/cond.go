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
// may change the condition: test it in a loop, as with sync.Cond.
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
		c.core.Init(kind, &l.core)
	}
	return c
}

// Wait unlocks L, waits for a signal, and returns with L held again. It panics if L is
// not locked.
func (c *Cond) Wait() { _ = c.WaitContext(context.Background()) } // only a context can fail it

// WaitContext is Wait, but gives up when ctx is done, and then returns ctx.Err(). It
// holds L again whatever it returns, so it may still have to wait its turn for L.
//
// No signal is lost: a wait that ends as it is signalled either returns nil, or leaves
// the signal to the next waiter.
func (c *Cond) WaitContext(ctx context.Context) error {
	if ctx == nil {
		kind.Misuse("WaitContext with nil context")
	}
	if c.L == nil {
		kind.Misuse("Wait on a Cond whose L is nil")
	}
	return c.core.Wait(ctx, kind, &c.L.core)
}

// Signal ends the oldest wait, if there is one. The caller need not hold L.
func (c *Cond) Signal() { c.core.Signal(kind, false) }

// Broadcast ends all waits, oldest first. The caller need not hold L.
func (c *Cond) Broadcast() { c.core.Signal(kind, true) }
