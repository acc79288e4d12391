package mutex

import (
	"context"

	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
)

// Cond is the core of lha.Cond: waiters that have yet to be given their places.
type Cond struct {
	guard   park.Guard // protects the rest, and is held while a waiter gets its place
	waiters cohort.List[*condWait]
	self    *Cond // exposes a copy
}

// condWait is one call of Wait.
type condWait struct {
	record holds.Record
	call   cohort.Call[*condWait]
	lock   lock
	waiter *waiter
	queue  *queue // that in which a signal has placed it, unless the lock was free
}

// Init puts an unused Cond on m's memory.
func (c *Cond) Init(k *Kind, m *Mutex) { c.guard.Init(m.on(k).mem) }

func (c *Cond) lock(k *Kind) {
	c.guard.Lock()
	if c.self == nil {
		c.self = c
	}
	if c.self != c {
		c.guard.Unlock()
		k.Misuse("use of a Cond that was copied")
	}
}

// Wait is lha.Cond's WaitContext. The context's code runs only while m is unlocked.
func (c *Cond) Wait(ctx context.Context, k *Kind, m *Mutex) error {
	l := m.on(k)
	w := l.getWaiter()
	w.call.Shared = false
	w.Prepare(nil, true)
	cw := &condWait{lock: l, waiter: w}
	cw.call.Caller = cw
	if holds.Recorded {
		cw.record = l.record().Later()
	}
	c.begin(k, cw)

	if !w.Sleep(park.LimitOf(ctx, l.mem, new(park.Limit))) {
		if c.withdraw(cw) {
			w.letGo()
			defer m.Acquire(k, nil)
			return errorOf(ctx)
		}
		w.Sleep(nil) // a signal came first, and is not lost
	}
	if cw.queue == nil {
		w.letGo()
	} else {
		l.await(cw.queue, w, nil, true)
	}
	cw.record.Enter()
	return nil
}

// begin lists cw and unlocks its Mutex, in one step as far as a signal can tell.
func (c *Cond) begin(k *Kind, cw *condWait) {
	c.lock(k)
	defer c.guard.Unlock()
	if ok, _ := cw.lock.mutex.Release(k, false); !ok {
		k.Misuse("Wait on a Cond whose L is not locked")
	}
	c.waiters.Push(&cw.call)
}

// withdraw reports false if cw has been signalled.
func (c *Cond) withdraw(cw *condWait) bool {
	c.guard.Lock()
	defer c.guard.Unlock()
	if !cw.call.Listed() {
		return false
	}
	c.waiters.Remove(&cw.call)
	return true
}

// Signal gives the oldest waiter, or all in turn, a place in the order of its Mutex.
func (c *Cond) Signal(k *Kind, all bool) {
	c.lock(k)
	defer c.guard.Unlock()
	for call := c.waiters.First(); call != nil; call = c.waiters.First() {
		c.waiters.Remove(call)
		call.Caller.place()
		if !all {
			return
		}
	}
}

func (cw *condWait) place() {
	cw.record.Begin()
	cw.queue, _ = cw.lock.arrive(false)
	if cw.queue == nil {
		cw.waiter.Wake() // it holds the lock
	} else {
		cw.queue.add(cw.waiter)
	}
}
