package mutex

import (
	"context"
	"math"

	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
)

// Cond implements lha.Cond. It lists waiters that have no place in their Mutex's queue yet.
// A signal gives them one.
type Cond struct {
	guard park.Guard // protects the rest, and is held while a waiter gets its place

	waits  cohort.List[*condWait] // calls of Wait, until they are signalled
	line   cohort.List[*condWait] // calls of WaitUntil, until they return
	serial uint64                 // counts the calls of both kinds

	// due is empty while the guard is free. A goroutine that is woken may want the guard at
	// once, and may have taken its waker's core. So it is not woken until the guard is released.
	due wakeUps

	self *Cond // exposes a copy
}

// condWait is one call of Wait or WaitUntil.
type condWait struct {
	record holds.Record
	call   cohort.Call[*condWait]
	lock   lock
	until  bool   // it is in Cond.line
	serial uint64 // says which of two calls is older

	// The Cond's guard protects these while the state is not running.
	state  condState
	waiter *waiter
	queue  *queue // the one in which a signal has placed waiter

	// signalledAt is Cond.serial at the time of a signal that this call has taken and has
	// not yet used, or 0. If it cannot use the signal, it passes it on to a call that is no younger.
	signalledAt uint64
}

type condState uint8

const (
	running condState = iota // it holds the lock, or is on its way to it
	asking                   // it has unlocked, and is calling its context's Done method
	parked                   // it is asleep, or about to be
)

// Init puts an unused Cond on m's memory.
func (c *Cond) Init(d *Driver, m *Mutex) { c.guard.Init(m.resolve(d).mem) }

// lockGuard takes the guard, or panics if c is a copy.
func (c *Cond) lockGuard(d *Driver) {
	c.guard.Lock()
	if c.self == nil {
		c.self = c
	}
	if c.self != c {
		c.guard.Unlock()
		d.Misuse("use of a Cond that was copied")
	}
}

// wakeLater returns the list that unlockGuard delivers.
func (c *Cond) wakeLater() *wakeUps {
	c.due.heldBack = true
	return &c.due
}

// unlockGuard releases the guard, and then wakes any call that has been granted the Mutex.
func (c *Cond) unlockGuard() {
	u := c.due
	c.due = wakeUps{}
	c.guard.Unlock()
	u.deliver()
}

func newCondWait(l lock, until bool) *condWait {
	cw := l.condWaits.get()
	if cw == nil {
		cw = new(condWait)
	}
	cw.lock = l
	cw.until = until
	cw.call.Caller = cw
	return cw
}

// recycle keeps cw for another call. It must be in neither of the Cond's lists. Nothing else
// refers to it then, since a signal has finished with it before it adds its waiter to a queue.
func (cw *condWait) recycle() {
	d := cw.lock.Driver
	*cw = condWait{}
	d.condWaits.put(cw)
}

// list makes cw the youngest call.
func (c *Cond) list(cw *condWait, calls *cohort.List[*condWait]) {
	c.serial++
	cw.serial = c.serial
	calls.Push(&cw.call)
}

// Wait unlocks m, and waits for a signal or the end of ctx. It holds m again when it returns.
func (c *Cond) Wait(ctx context.Context, d *Driver, m *Mutex) error {
	cw := newCondWait(m.resolve(d), false)
	err := c.sleep(ctx, d, cw)
	cw.recycle()
	return err
}

// WaitUntil waits until ready reports true and every earlier call has returned.
//
// Only the first call in line tests its condition, and only it is signalled. Calls join and
// leave the line with m held, so the first stays the first while it tests.
func (c *Cond) WaitUntil(ctx context.Context, d *Driver, m *Mutex, ready func() bool) error {
	l := m.resolve(d)
	if l.peek() == 0 {
		d.Misuse(notHeld)
	}
	if c.firstInLine(d) == nil && ready() {
		return nil
	}
	cw := newCondWait(l, true)
	defer cw.recycle()
	c.guard.Lock()
	c.list(cw, &c.line)
	c.guard.Unlock()
	defer c.leaveLine(cw)
	for {
		if err := c.sleep(ctx, d, cw); err != nil {
			return err
		}
		if ready() { // it was woken, so it is the first
			return nil
		}
	}
}

func (c *Cond) firstInLine(d *Driver) *cohort.Call[*condWait] {
	c.lockGuard(d)
	defer c.unlockGuard()
	return c.line.First()
}

// leaveLine ends a call of WaitUntil. If that was the first, the next tests its condition.
func (c *Cond) leaveLine(cw *condWait) {
	c.guard.Lock()
	defer c.unlockGuard()
	wasFirst := c.line.First() == &cw.call
	c.line.Remove(&cw.call)
	if next := c.line.First(); wasFirst && next != nil && next.Caller.state != running {
		c.wake(next.Caller)
	}
}

// sleep unlocks the Mutex, and waits until cw is woken or ctx ends. It holds the Mutex again
// when it returns, and also when a method of ctx panics.
//
// The program's own context may take the Mutex in its methods. So they run only while the call
// neither holds the Mutex nor has a place in its queue.
func (c *Cond) sleep(ctx context.Context, d *Driver, cw *condWait) error {
	l := cw.lock
	w := l.newWaiter()
	w.Prepare(nil, true)
	if holds.Recorded {
		cw.record = l.record().Later()
	}
	var space park.Limit
	var limit *park.Limit
	state := asking
	if park.HasStandardDone(ctx) {
		limit = park.LimitOf(ctx, l.mem, &space)
		state = parked
	}
	c.begin(d, cw, w, state)

	holding := false
	defer func() {
		if state == asking { // Done has panicked
			c.abandon(cw)
		}
		l.waiters.put(w)
		if !holding {
			l.mutex.Acquire(d, nil)
		}
	}()
	if state == asking {
		limit = park.LimitOf(ctx, l.mem, &space)
		state = parked
		if !c.change(cw, asking, parked) {
			return nil // it was signalled meanwhile, and takes its place only now
		}
	}
	if !w.Sleep(limit) {
		if c.change(cw, parked, running) {
			return errorOf(ctx)
		}
		w.Sleep(nil) // a signal came first, and is not lost
	}
	holding = l.finishWait(cw.queue, w, nil, true)
	cw.record.Enter()
	return nil
}

const notHeld = "Wait on a Cond whose L is not locked"

// begin unlocks the Mutex and makes cw a waiter, in one step as far as a signal can tell.
func (c *Cond) begin(d *Driver, cw *condWait, w *waiter, state condState) {
	stress.Jostle()
	c.lockGuard(d)
	defer c.unlockGuard()
	c.passSignalOn(cw) // if WaitUntil has found its condition false
	unlocking := cw.lock.record().Unlock(false)
	ok, _ := cw.lock.releaseLock(false, c.wakeLater())
	unlocking.UnlockedIf(&ok)
	if !ok {
		d.Misuse(notHeld)
	}
	cw.waiter = w
	cw.state = state
	if !cw.until {
		c.list(cw, &c.waits)
	}
}

// change moves cw from one state to another. It reports false if a signal has come first.
func (c *Cond) change(cw *condWait, from, to condState) bool {
	c.guard.Lock()
	defer c.unlockGuard()
	if cw.state != from {
		return false
	}
	c.setState(cw, to)
	return true
}

func (c *Cond) setState(cw *condWait, state condState) {
	cw.state = state
	if state == running && !cw.until {
		c.waits.Remove(&cw.call)
	}
}

// abandon ends the wait of a call whose context has panicked.
func (c *Cond) abandon(cw *condWait) {
	c.guard.Lock()
	defer c.unlockGuard()
	if cw.state != running {
		c.setState(cw, running)
	}
	c.passSignalOn(cw)
}

// passSignalOn gives a signal that cw could not use to a Wait that was there when it came.
func (c *Cond) passSignalOn(cw *condWait) {
	signalledAt := cw.signalledAt
	cw.signalledAt = 0
	if signalledAt != 0 {
		c.signalOldest(signalledAt)
	}
}

// Signal wakes the oldest waiter, or all of them in turn.
func (c *Cond) Signal(d *Driver, all bool) {
	c.lockGuard(d)
	defer c.unlockGuard()
	for more := true; more; {
		more = c.signalOldest(math.MaxUint64) && all
	}
}

// signalOldest wakes the oldest call that a signal can wake, unless its serial is above
// maxSerial. It reports whether there was one.
func (c *Cond) signalOldest(maxSerial uint64) bool {
	oldest := c.waits.First()
	first := c.line.First()
	if first != nil && first.Caller.state != running && (oldest == nil || first.Caller.serial < oldest.Caller.serial) {
		oldest = first
	}
	if oldest == nil || oldest.Caller.serial > maxSerial {
		return false
	}
	oldest.Caller.signalledAt = min(c.serial, maxSerial)
	c.wake(oldest.Caller)
	return true
}

// wake ends cw's wait for a signal. If it is parked, it gets its place in the Mutex's queue.
func (c *Cond) wake(cw *condWait) {
	wasParked := cw.state == parked
	c.setState(cw, running)
	if !wasParked {
		return
	}
	cw.record.Begin()
	l := cw.lock
	// If the lock is free, arrive takes it. The caller then queues cw behind itself and
	// unlocks, so that cw is woken as after any hand-off.
	q, _ := l.arrive(false)
	borrowed := q == nil
	for q == nil {
		q, _ = l.arrive(false)
	}
	cw.queue = q
	q.order.Add(&cw.waiter.call)
	q.advance(c.wakeLater())
	if borrowed {
		l.releaseLock(false, c.wakeLater())
	}
}
