package mutex

import (
	"context"
	"sync"

	"github.com/fairlock/fairlock/internal/park"
)

// Ticket is the core of a package's Ticket: a waiter with no goroutine.
type Ticket struct {
	_      [0]sync.Mutex // makes go vet report a copy
	ref    ref
	kind   *Kind
	waiter waiter

	ready, released park.Event
	releasing       park.Guard // so that no Release returns before the first has ended
}

// Reserve takes a place for the unused t.
func (m *Mutex) Reserve(k *Kind, t *Ticket) {
	t.ref, t.kind = m.ref(), k
	mem := t.ref.memory()
	t.ready.Init(mem)
	t.released.Init(mem)
	t.releasing.Init(mem)
	t.waiter.claim, t.waiter.ticket = exclusive, t
	t.waiter.InitState(mem)
	if !t.ref.take(exclusive) {
		if q := t.ref.arrive(k, exclusive); q != nil {
			q.add(&t.waiter)
			return
		}
	}
	t.waiter.Grant()
	t.ready.Fire()
}

func (t *Ticket) check(pkg string) {
	if t.kind == nil {
		panic(pkg + ": Ticket was not made by Reserve")
	}
}

// Ready is a package's Ticket.Ready.
func (t *Ticket) Ready(k *Kind) <-chan struct{} {
	t.check(k.Spec.Package)
	return t.ready.Channel()
}

// Wait is a package's Ticket.Wait. As in LockContext, an ended context wins over
// a grant.
func (t *Ticket) Wait(ctx context.Context, k *Kind) error {
	if t.check(k.Spec.Package); ctx == nil {
		k.misuse("Wait with nil context")
	}
	park.AwaitEither(ctx, &t.ready, &t.released)
	err := ctx.Err()
	if t.released.Fired() || err == nil && !t.ready.Fired() {
		err = context.Canceled
	}
	if err != nil {
		t.Release(k)
	}
	return err
}

// Release is a package's Ticket.Release.
func (t *Ticket) Release(k *Kind) {
	t.check(k.Spec.Package)
	t.releasing.Lock()
	defer t.releasing.Unlock()
	if t.released.Fired() {
		return
	}
	t.released.Fire() // first, so that no Wait says that t holds a lock that has gone on
	if t.waiter.Granted() || !t.ref.withdraw(&t.waiter) {
		t.ref.Unlock(t.kind)
	}
}
