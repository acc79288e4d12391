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
	m.core.Reserve(driver, &t.core, false, mutex.AnyWaiters)
	return t
}

// TryReserve is like Reserve, but returns nil if the ticket would have to wait and
// maxWaiters calls wait already. The test and the taking are one step, so it can shed load
// exactly, which a test of Waiters followed by Reserve cannot. With a limit of 0 it succeeds
// only if m is free. It panics if maxWaiters is negative.
func (m *Mutex) TryReserve(maxWaiters int) *Ticket {
	driver.CheckLimit(maxWaiters)
	t := new(Ticket)
	if !m.core.Reserve(driver, &t.core, false, maxWaiters) {
		return nil
	}
	return t
}

// Ready returns a channel that is closed once t holds its lock. It is never
// closed if t is released before its turn.
//
// On a busy lock, prefer Wait. It wakes the new holder on the first free core, while a
// goroutine that receives from this channel is woken as by any channel.
func (t *Ticket) Ready() <-chan struct{} { return t.core.Ready(driver) }

// Wait blocks until t holds its lock, and returns nil. Otherwise t is released,
// and the error is context.Canceled if Release did that, or else ctx.Err(). As in
// LockContext, a context that is done wins even if t's turn has come. Since t may
// hold its lock already, ctx's Done method must not take that lock; Err may.
//
// This also applies to a second Wait: with a context that has expired, it unlocks a
// lock that another goroutine may still be using.
func (t *Ticket) Wait(ctx context.Context) error { return t.core.Wait(ctx, driver) }

// Release unlocks what t holds, and gives up its other places. After
// the first call it does nothing, so it can always be deferred.
//
// Release does not know whether the work is over. If you pass a ticket to another goroutine,
// leave the Release to that goroutine, or you may unlock a lock that it is still using.
func (t *Ticket) Release() { t.core.Release(driver) }
