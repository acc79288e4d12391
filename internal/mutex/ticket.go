package mutex

import (
	"context"
	"math"

	"github.com/fairlock/fairlock/internal/mutex/bubble"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
	"github.com/fairlock/fairlock/safemem"
)

// Ticket implements the public Tickets. It has places on some Mutexes, and no goroutine.
// It is made by Begin, one Add for each place, and then End or Abandon.
type Ticket struct {
	records holds.Ticket // first, since it is empty in an ordinary build
	driver  *Driver
	mem     *safemem.Memory // the explorer's, or nil
	only    place           // if there is just one
	places  *[]place        // if there are more; a slice would make a Ticket incomparable

	//	bits  meaning
	//	0     released: Release has been called
	//	1     awaited: Wait has been called outside a bubble, so a courier may fire settled
	//	2-63  the number of places that wait, plus 1 until End
	state safemem.Word

	// The events have happened from the start, unless some place had to wait.
	waited  bool
	ready   park.Event
	settled park.Event // it is ready, or released

	releasing park.Guard // so that no Release returns before the first has ended
}

const released, awaited, oneWaiting = 1, 2, 4

// AnyWaiters is the limit on waiters that admits every call.
const AnyWaiters = math.MaxInt

// place is a ticket's claim on one Mutex.
type place struct {
	record holds.Record
	mutex  *Mutex
	shared bool
	queued *queuedPlace // nil if the Mutex was free
	user   User
}

// queuedPlace is a place that has had to join a queue.
type queuedPlace struct {
	record holds.Record
	waiter waiter
	queue  *queue
	owner  *Ticket
}

// grant notes that p holds its Mutex. It reports whether the ticket's settled event has
// become due and is left to the caller, who may pass it to a courier.
func (p *queuedPlace) grant() (mustSettle bool) {
	p.record.Enter()
	return p.owner.countDown()
}

// User is told when a ticket has finished with a Mutex.
type User interface{ Leave() }

// CheckLimit panics if maxWaiters is not a valid argument of TryReserve.
func (d *Driver) CheckLimit(maxWaiters int) {
	if maxWaiters < 0 {
		d.Misuse("TryReserve with a negative limit")
	}
}

// Reserve takes a place for the unused t. It reports false, and takes none, if t would
// have to wait and maxWaiters calls wait already.
func (m *Mutex) Reserve(d *Driver, t *Ticket, shared bool, maxWaiters int) bool {
	t.Begin(d, m.resolve(d).mem, 1)
	if !t.Add(m, shared, maxWaiters, nil) {
		t.Abandon()
		return false
	}
	t.End()
	return true
}

// Begin readies an unused t for so many places on mem.
func (t *Ticket) Begin(d *Driver, mem *safemem.Memory, places int) {
	stress.Jostle()
	t.driver = d
	if places > 1 {
		all := make([]place, 0, places)
		t.places = &all
	}
	if mem.Explored() {
		t.mem = mem
		t.state = mem.Word("ticket")
		t.releasing.Init(mem)
	}
}

// Add takes a place on m, with the same limit and result as Reserve. user may be nil.
func (t *Ticket) Add(m *Mutex, shared bool, maxWaiters int, user User) bool {
	l := m.resolve(t.driver)
	p := place{mutex: m, shared: shared, user: user}
	if holds.Recorded {
		p.record = t.records.Reserve(l.record(), shared)
	}
	if !l.try(shared) && !t.enqueue(l, &p, maxWaiters) {
		p.record.Forget()
		return false
	}
	if p.queued == nil {
		p.record.Enter()
	}
	if t.places == nil {
		t.only = p
	} else {
		*t.places = append(*t.places, p)
	}
	return true
}

// enqueue gives p a place in l's queue, or takes the lock if that is free after all. It
// reports false if the queue is full.
func (t *Ticket) enqueue(l lock, p *place, maxWaiters int) bool {
	// Everything is allocated first, since a hand-off would have to wait for the guard meanwhile.
	if !t.waited {
		t.waited = true
		t.ready = park.NewEvent(t.mem)
		t.settled = park.NewEvent(t.mem)
		t.state.Swap(oneWaiting)
	}
	queued := &queuedPlace{record: p.record, owner: t}
	queued.waiter.ticket = queued
	queued.waiter.call.Caller = &queued.waiter
	queued.waiter.call.Shared = p.shared

	q, _ := l.arrive(p.shared)
	if q == nil {
		return true
	}
	if q.order.Len() >= maxWaiters { // the guard is held from this test until the place is taken
		q.finishChange()
		return false
	}
	queued.queue = q
	p.queued = queued
	t.state.Update(func(s uint64) uint64 { return s + oneWaiting })
	q.add(&queued.waiter)
	return true
}

// End follows the last Add. Until then t cannot become ready, whatever has been granted.
func (t *Ticket) End() {
	if t.waited {
		t.countDown() // nobody can have called Wait yet, so this leaves nothing to do
	}
}

// Abandon gives up the places taken so far, after an Add has failed. It does not tell their users.
func (t *Ticket) Abandon() {
	t.eachPlace(func(p *place) {
		p.record.Forget()
		p.release(t.driver)
	})
}

// countDown notes that one place fewer waits. Its result is that of queuedPlace.grant.
func (t *Ticket) countDown() (mustSettle bool) {
	before := t.state.Update(func(s uint64) uint64 { return s - oneWaiting })
	if before&^awaited != oneWaiting { // others still wait, or Release has fired settled
		return false
	}
	t.ready.Fire()
	if before&awaited != 0 {
		return true
	}
	t.settled.Fire()
	return false
}

func (t *Ticket) check(d *Driver) {
	if t.driver == nil {
		d.Misuse("Ticket was not made by Reserve")
	}
}

// Ready returns a channel that is closed once t holds all its Mutexes.
func (t *Ticket) Ready(d *Driver) <-chan struct{} {
	t.check(d)
	t.records.Watch()
	return t.ready.Channel()
}

// Wait blocks until t is ready. If it returns an error, or a method of ctx panics, t has been
// released. As in LockContext, a context that has ended wins over a grant.
func (t *Ticket) Wait(ctx context.Context, d *Driver) error {
	t.check(d)
	if ctx == nil {
		d.Misuse("Wait with nil context")
	}
	t.records.Wait()
	holding := false
	defer func() {
		if !holding {
			t.Release(d)
		}
	}()
	limit := park.LimitOf(ctx, t.mem, new(park.Limit))
	if !t.ready.Happened() {
		if !bubble.Inside() { // then the channel is no bubble's, and any goroutine may close it
			t.state.Update(func(s uint64) uint64 { return s | awaited })
		}
		t.settled.Await(limit)
	}
	ended := limit.Reached()
	switch {
	case t.state.Load()&released != 0:
		return context.Canceled // the deferred Release waits for the first to end
	case ended:
		t.Release(d) // first, since ctx.Err may take the lock
		return errorOf(ctx)
	}
	t.records.Claim()
	stress.Jostle()
	holding = true
	return nil
}

// Release unlocks what t holds, and gives up its other places. Later calls do nothing.
func (t *Ticket) Release(d *Driver) {
	t.check(d)
	if stress.Enabled {
		stress.Jostle()
		defer stress.Linger()
	}
	t.releasing.Lock()
	defer t.releasing.Unlock()
	// The bit is set first, so that no Wait says that t holds a lock that has gone on.
	before := t.state.Update(func(s uint64) uint64 { return s | released })
	if before&released != 0 {
		return
	}
	t.records.Release()
	if before >= oneWaiting { // otherwise the last grant has fired settled, or will
		t.settled.Fire()
	}
	t.eachPlace(func(p *place) {
		p.release(d)
		if p.user != nil {
			p.user.Leave()
		}
	})
	t.only, t.places = place{}, nil // a ticket that is kept keeps no lock or queue
}

func (t *Ticket) eachPlace(visit func(*place)) {
	if t.places != nil {
		for i := range *t.places {
			visit(&(*t.places)[i])
		}
	} else if t.only.mutex != nil {
		visit(&t.only)
	}
}

// release gives up p, or unlocks its Mutex if p has been granted that.
func (p *place) release(d *Driver) {
	p.record.End()
	l := p.mutex.resolve(d)
	if p.queued != nil && l.withdraw(p.queued.queue, &p.queued.waiter) {
		return
	}
	var u wakeUps
	ok, _ := l.releaseLock(p.shared, &u)
	u.deliver()
	if !ok {
		d.Misuse("Release of a Ticket whose hold has been ended by other means")
	}
}
