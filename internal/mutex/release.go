package mutex

import (
	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
)

// Unlock is the slow path of a package's Unlock.
func (m *Mutex) Unlock(k *Kind) {
	var ok, readers bool
	q := m.guessQueue()
	if q != nil && q.guard.TryLockFor(m.address()) {
		ok, readers = q.handOff()
	} else {
		ok, readers = m.Release(k, false)
	}
	switch {
	case ok:
	case readers:
		k.Misuse("Unlock of RWMutex that is locked for reading")
	default:
		k.Misuse("unlock of unlocked mutex")
	}
}

// RUnlock ends one hold for reading. It stays out of line, so that its caller inlines.
//
//go:noinline
func (m *Mutex) RUnlock(k *Kind) {
	if ok, _ := m.Release(k, true); !ok {
		k.Misuse("RUnlock of RWMutex that is not locked for reading")
	}
}

// Release is Unlock or RUnlock in general. It reports false where they panic, and then
// whether readers hold m.
func (m *Mutex) Release(k *Kind, shared bool) (ok, readers bool) {
	l := m.on(k)
	if holds.Recorded {
		defer l.record().Unlock(shared).UnlockedIf(&ok)
	}
	return l.release(shared)
}

// release is Release with no record.
func (l lock) release(shared bool) (ok, readers bool) {
	for {
		q, s := l.find()
		switch {
		case q != nil && shared:
			return q.release(true)
		case q != nil:
			return q.handOff()
		case shared && s < oneReader, !shared && s != held:
			return false, s >= oneReader
		case l.drop(s, shared):
			return true, false
		}
	}
}

// handOff ends a hold for writing, and releases the guard. Its results are those of Release.
// It spells out the common case under load: the lock goes to a goroutine of the same cohort.
func (q *queue) handOff() (ok, readers bool) {
	if park.Profiling() {
		return q.release(false)
	}
	next := q.order.PassOn()
	if next == nil {
		return q.release(false)
	}
	w := next.Caller
	var surplus *waiter
	if q.relay.Quiet(&w.Waiter) { // it is asleep, and the relay has nothing to do
		surplus = q.spares.keep(w)
		w.last = q.order.Len() == 0
		q.guard.UnlockFor(q.owner)
		w.Wake()
	} else {
		if w.ticket == nil { // a ticket's waiter is part of the ticket
			surplus = q.spares.keep(w)
		}
		q.grant(w)
		q.advance()
	}
	if surplus != nil {
		surplus.letGo()
	}
	return true, false
}

// release is handOff for any hold, and whoever is next.
func (q *queue) release(shared bool) (ok, readers bool) {
	if park.Profiling() {
		q.chargeHolder()
	}
	readers = q.order.Readers() > 0
	ok = q.order.Release(shared)
	q.endIfEmpty()
	q.advance()
	return ok, readers
}

// Downgrade is lha.RWMutex's.
func (m *Mutex) Downgrade(k *Kind) {
	l := m.on(k)
	if holds.Recorded {
		l.record().Downgrade()
	}
	if !l.downgrade() {
		k.Misuse("Downgrade of RWMutex that is not locked for writing")
	}
}

func (l lock) downgrade() bool {
	for {
		q, s := l.find()
		switch {
		case q != nil:
			ok := q.order.Downgrade()
			q.endIfEmpty()
			q.advance()
			return ok
		case s != held:
			return false
		case l.swap(s, oneReader):
			return true
		}
	}
}
