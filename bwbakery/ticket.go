package bwbakery

import (
	"context"

	"github.com/fairlock/fairlock/internal/mutex"
)

// Ticket is a place in a [Mutex]'s order, and then the hold that it leads to. It
// needs no goroutine, and any goroutines may call its methods.
//
// Every Ticket must be released, and by Release, not by the Mutex's Unlock. One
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
	m.core.Reserve(driver, &t.core, false, mutex.AnyWaiters)
	return t
}

// Ready returns a channel that is closed once t holds its Mutex. It is never
// closed if t is released before its turn.
func (t *Ticket) Ready() <-chan struct{} { return t.core.Ready(driver) }

// Wait blocks until t holds its Mutex, and returns nil. Otherwise t is released,
// and the error is context.Canceled if Release did that, or else ctx.Err(). As in
// LockContext, a context that is done wins even if t's turn has come. Since t may
// hold its lock already, ctx's Done method must not take that lock; Err may.
//
// This also applies to a second Wait: with a context that has expired, it unlocks a
// lock that another goroutine may still be using.
func (t *Ticket) Wait(ctx context.Context) error { return t.core.Wait(ctx, driver) }

// Release unlocks the Mutex if t holds it, and otherwise gives up t's place. After
// the first call it does nothing, so it can always be deferred.
//
// Release does not know whether the work is over. If you pass a ticket to another goroutine,
// leave the Release to that goroutine, or you may unlock a lock that it is still using.
func (t *Ticket) Release() { t.core.Release(driver) }
