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
	//	2     watched: the ready channel has been handed out, or is a bubble's
	//	3-63  the number of places that wait, plus 1 until End. It stands still once released is set
	state safemem.Word

	// These keep their zero values unless some place has had to wait.
	ready   chan struct{} // closed when no place waits any more, but only if watched is set by then
	settled park.Event    // it is ready, or released

	releasing park.Guard // so that no Release returns before the first has ended
}

const released, awaited, watched, oneWaiting = 1, 2, 4, 8

// AnyWaiters is the limit on waiters that admits every call.
const AnyWaiters = math.MaxInt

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
	queued := l.newQueuedPlace(t, p)
	if t.ready == nil {
		t.prepareToWait(queued)
	}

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

// prepareToWait is called for the first of t's places that may have to wait.
func (t *Ticket) prepareToWait(first *queuedPlace) {
	t.settled = park.NewEvent(t.mem)
	if bubble.Inside() { // the bubble's clock runs on only during a wait for a channel of its own
		t.ready = make(chan struct{})
		t.state.Swap(oneWaiting | watched)
		return
	}
	if first.unseen == nil {
		first.unseen = make(chan struct{})
	}
	t.ready = first.unseen
	t.state.Swap(oneWaiting)
}

// End follows the last Add. Until then t cannot become ready, whatever has been granted.
func (t *Ticket) End() {
	if t.ready != nil {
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
	before := t.state.Update(func(s uint64) uint64 {
		if s&released != 0 {
			return s
		}
		return s - oneWaiting
	})
	if before&^(awaited|watched) != oneWaiting { // others still wait, or Release has fired settled
		return false
	}
	if before&watched != 0 {
		close(t.ready)
	}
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
	before := t.state.Update(func(s uint64) uint64 {
		if s < oneWaiting {
			return s
		}
		return s | watched
	})
	if before < oneWaiting && before&watched == 0 { // t.ready stays open, and may be another ticket's by now
		return park.Closed
	}
	return t.ready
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
	if !t.settled.Happened() {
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
	// A grant has finished with its place once it has counted down, unless it has left settled to a courier.
	grantsAreOver := before < oneWaiting && (before&awaited == 0 || t.settled.Happened())
	t.eachPlace(func(p *place) {
		if grantsAreOver && p.queued != nil {
			p.queued.recycle(before&watched != 0)
			p.queued = nil
		}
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
