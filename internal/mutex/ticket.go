package mutex

import (
	"context"

	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/safemem"
)

// Ticket is the core of a package's Ticket: places on some Mutexes, with no goroutine.
// It is made by Begin, one Add for each place, and End.
type Ticket struct {
	kind   *Kind
	mem    *safemem.Memory // the explorer's, or nil
	places []place
	one    [1]place // the space for a single place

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
	mutex  *Mutex
	shared bool
	wait   *wait // nil if the Mutex was free
	user   User
}

type wait struct {
	waiter
	queue *queue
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
	t.places = t.one[:0]
	if places > 1 {
		t.places = make([]place, 0, places)
	}
	if mem.Explored() {
		t.mem = mem
		t.state = mem.Word("ticket")
		t.releasing.Init(mem)
	}
}

// Add takes a place on m. user may be nil.
func (t *Ticket) Add(m *Mutex, shared bool, user User) {
	p := place{mutex: m, shared: shared, user: user}
	if l := m.on(t.kind); !l.try(shared) {
		p.wait = t.enqueue(l, shared)
	}
	t.places = append(t.places, p)
}

func (t *Ticket) enqueue(l lock, shared bool) *wait {
	if !t.waited {
		t.waited = true
		t.ready = park.NewEvent(t.mem)
		t.settled = park.NewEvent(t.mem)
		t.state.Swap(oneWaiting)
	}
	t.state.Update(func(s uint64) uint64 { return s + oneWaiting })
	w := &wait{waiter: waiter{ticket: t}}
	w.call.Caller = &w.waiter
	w.call.Shared = shared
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
	for i := range t.places {
		t.places[i].release(k)
	}
	clear(t.places) // a ticket that is kept keeps no queue
}

func (p *place) release(k *Kind) {
	withdrawn := p.wait != nil && p.mutex.on(k).withdraw(p.wait.queue, &p.wait.waiter)
	switch {
	case withdrawn:
	case p.shared:
		p.mutex.RUnlock(k)
	default:
		p.mutex.Unlock(k)
	}
	if p.user != nil {
		p.user.Leave()
	}
}
