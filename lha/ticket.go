package lha

import (
	"context"

	"github.com/fairlock/fairlock/internal/mutex"
)

// Ticket is a place in the order of a [Mutex], an [RWMutex] or some keys of a [Keyed],
// and then the hold that it leads to. It needs no goroutine, and any goroutines may call
// its methods.
//
// Every Ticket must be released, and by Release, not by the lock's Unlock. One
// that never is gets the lock in its turn, and blocks everyone behind it for ever.
//
// A Ticket that was reserved in a testing/synctest bubble follows the rules of a
// channel made there.
type Ticket struct {
	core mutex.Ticket
}

// Reserve takes a place in m's order now, and waits for no holder. Tickets, Lock and
// LockContext share that order, and Waiters counts the ticket until it holds m.
//
// Reserve where the order is known, and Wait where the work is done: Go starts
// goroutines in any order.
func (m *Mutex) Reserve() *Ticket {
	t := new(Ticket)
	m.core.Reserve(kind, &t.core, false)
	return t
}

// Ready returns a channel that is closed once t holds its lock. It is never
// closed if t is released before its turn.
func (t *Ticket) Ready() <-chan struct{} { return t.core.Ready(kind) }

// Wait blocks until t holds its lock, and returns nil. Otherwise t is released,
// and the error is context.Canceled if Release did that, or else ctx.Err(). As in
// LockContext, a context that is done wins even if t's turn has come. Since t may
// hold its lock already, ctx's Done method must not take that lock; Err may.
func (t *Ticket) Wait(ctx context.Context) error { return t.core.Wait(ctx, kind) }

// Release unlocks what t holds, and gives up its other places. After
// the first call it does nothing, so it can always be deferred.
func (t *Ticket) Release() { t.core.Release(kind) }
