package mutex

import (
	"context"

	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/safemem"
)

// Ticket is the core of a package's Ticket: places on some Mutexes, with no goroutine.
// It is made by Begin, one Add for each place, and End.
type Ticket struct {
	records holds.Ticket // first, since it is empty in an ordinary build
	kind    *Kind
	mem     *safemem.Memory // the explorer's, or nil
	only    place           // if there is just one
	places  *[]place        // if there are more; a slice would make a Ticket incomparable

	// state has released in bit 0. The rest counts the places that wait, and 1 more
	// until End.
	state safemem.Word

	// The events have happened from the start, unless some place had to wait.
	waited  bool
	ready   park.Event
	settled park.Event // it is ready, or released

	releasing park.Guard // so that no Release returns before the first has ended
}

const released, oneWaiting = 1, 2

type place struct {
	record holds.Record
	mutex  *Mutex
	shared bool
	wait   *wait // nil if the Mutex was free
	user   User
}

// wait is a place that has had to join a queue.
type wait struct {
	record holds.Record
	waiter waiter
	queue  *queue
	ticket *Ticket
}

func (w *wait) grant() {
	w.record.Enter()
	w.ticket.grant()
}

// User is told when a ticket has done with a Mutex.
type User interface{ Leave() }

// Reserve takes a place for the unused t.
func (m *Mutex) Reserve(k *Kind, t *Ticket, shared bool) {
	t.Begin(k, m.on(k).mem, 1)
	t.Add(m, shared, nil)
	t.End()
}

// Begin readies an unused t for so many places on mem.
func (t *Ticket) Begin(k *Kind, mem *safemem.Memory, places int) {
	t.kind = k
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

// Add takes a place on m. user may be nil.
func (t *Ticket) Add(m *Mutex, shared bool, user User) {
	l := m.on(t.kind)
	p := place{mutex: m, shared: shared, user: user}
	if holds.Recorded {
		p.record = t.records.Wait(l.record(), shared)
	}
	if !l.try(shared) {
		p.wait = t.enqueue(l, shared, p.record)
	}
	if p.wait == nil {
		p.record.Enter()
	}
	if t.places == nil {
		t.only = p
	} else {
		*t.places = append(*t.places, p)
	}
}

// enqueue returns nil if it found the lock free after all, and took it.
func (t *Ticket) enqueue(l lock, shared bool, record holds.Record) *wait {
	if !t.waited {
		t.waited = true
		t.ready = park.NewEvent(t.mem)
		t.settled = park.NewEvent(t.mem)
		t.state.Swap(oneWaiting)
	}
	w := &wait{record: record, ticket: t}
	w.waiter.ticket = w
	w.waiter.call.Caller = &w.waiter
	w.waiter.call.Shared = shared
	t.state.Update(func(s uint64) uint64 { return s + oneWaiting })
	w.queue, _ = l.arrive(shared)
	if w.queue == nil {
		t.grant()
		return nil
	}
	w.queue.add(&w.waiter)
	return w
}

// End follows the last Add.
func (t *Ticket) End() {
	if t.waited {
		t.grant()
	}
}

// grant notes that one more place holds its Mutex.
func (t *Ticket) grant() {
	before := t.state.Update(func(s uint64) uint64 { return s - oneWaiting })
	if before == oneWaiting {
		t.ready.Fire()
		t.settled.Fire()
	}
}

func (t *Ticket) check(k *Kind) {
	if t.kind == nil {
		k.Misuse("Ticket was not made by Reserve")
	}
}

// Ready is a package's Ticket.Ready.
func (t *Ticket) Ready(k *Kind) <-chan struct{} {
	t.check(k)
	return t.ready.Channel()
}

// Wait is a package's Ticket.Wait. As in LockContext, an ended context wins over
// a grant.
func (t *Ticket) Wait(ctx context.Context, k *Kind) error {
	t.check(k)
	if ctx == nil {
		k.Misuse("Wait with nil context")
	}
	t.records.Adopt()
	limit := park.LimitOf(ctx, t.mem, new(park.Limit))
	t.settled.Await(limit)
	ended := limit.Reached()
	if t.state.Load()&released != 0 {
		t.Release(k) // waits for the first to end
		return context.Canceled
	}
	if ended {
		t.Release(k)
		return errorOf(ctx)
	}
	return nil
}

// Release is a package's Ticket.Release.
func (t *Ticket) Release(k *Kind) {
	t.check(k)
	t.releasing.Lock()
	defer t.releasing.Unlock()
	// First, so that no Wait says that t holds a lock that has gone on.
	before := t.state.Update(func(s uint64) uint64 { return s | released })
	if before&released != 0 {
		return
	}
	if before != 0 {
		t.settled.Fire()
	}
	if t.places != nil {
		for i := range *t.places {
			(*t.places)[i].release(k)
		}
	} else if t.only.mutex != nil {
		t.only.release(k)
	}
	t.only, t.places = place{}, nil // a ticket that is kept keeps no lock or queue
}

func (p *place) release(k *Kind) {
	p.record.End()
	l := p.mutex.on(k)
	if withdrawn := p.wait != nil && l.withdraw(p.wait.queue, &p.wait.waiter); !withdrawn {
		if ok, _ := l.release(p.shared); !ok {
			k.Misuse("Release of a Ticket whose hold has been ended by other means")
		}
	}
	if p.user != nil {
		p.user.Leave()
	}
}
