package mutex

import "github.com/fairlock/fairlock/internal/park"

// Unlock is the slow path of a package's Unlock. It spells out the common case under
// load: hand the lock to a sleeper in the same cohort.
func (m *Mutex) Unlock(k *Kind) {
	q := m.guessQueue()
	if q == nil || park.Profiling() || !q.guard.TryLockFor(m.address()) {
		k.checkUnlock(m.Release(k, false))
		return
	}
	next := q.order.PassOn()
	if next == nil {
		k.checkUnlock(q.release(false))
		return
	}
	w := next.Caller
	if w.ticket != nil || !q.relay.Quiet(&w.Waiter) {
		q.passTo(w)
		return
	}
	w.last = q.order.Len() == 0
	q.guard.UnlockFor(m.address())
	w.Wake()
}

func (k *Kind) checkUnlock(ok, readers bool) {
	if !ok && readers {
		k.Misuse("Unlock of RWMutex that is locked for reading")
	} else if !ok {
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

// release is Release for any hold.
func (l lock) release(shared bool) (ok, readers bool) {
	for {
		q, s := l.find()
		switch {
		case q != nil:
			return q.handOff(shared)
		case shared && s < oneReader, !shared && s != held:
			return false, s >= oneReader
		case l.drop(s, shared):
			return true, false
		}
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

// These three release the guard.

// handOff ends a hold. Its results are those of Release.
func (q *queue) handOff(shared bool) (ok, readers bool) {
	if park.Profiling() {
		q.chargeHolder()
	}
	if !shared {
		if next := q.order.PassOn(); next != nil {
			q.passTo(next.Caller)
			return true, false
		}
	}
	return q.release(shared)
}

// passTo follows a PassOn.
func (q *queue) passTo(w *waiter) {
	q.grant(w)
	if q.owner&ended != 0 {
		q.advance() // the cohort must leave
	} else {
		q.unlock()
	}
}

// release ends a hold that does not pass straight to the next writer.
func (q *queue) release(shared bool) (ok, readers bool) {
	readers = q.order.Readers() > 0
	ok = q.order.Release(shared)
	q.endIfEmpty()
	q.advance()
	return ok, readers
}
