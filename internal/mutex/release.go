package mutex

import (
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
)

const notLocked = "unlock of unlocked mutex"

// Unlock is the slow path of Unlock in the public packages.
func (m *Mutex) Unlock(d *Driver) {
	ok, readers := m.Release(d, false)
	switch {
	case ok:
	case readers:
		d.Misuse("Unlock of RWMutex that is locked for reading")
	default:
		d.Misuse(notLocked)
	}
}

// RUnlock ends one hold for reading. It stays out of line, so that its caller inlines.
//
//go:noinline
func (m *Mutex) RUnlock(d *Driver) {
	if ok, _ := m.Release(d, true); !ok {
		d.Misuse("RUnlock of RWMutex that is not locked for reading")
	}
}

// Release ends one hold for reading or for writing. If there is none of that kind, it
// changes nothing and reports false, along with whether readers hold m.
func (m *Mutex) Release(d *Driver, shared bool) (ok, readers bool) {
	if stress.Enabled {
		stress.Jostle()
		defer stress.Linger()
	}
	l := m.resolve(d)
	if holds.Recorded {
		defer l.record().Unlock(shared).UnlockedIf(&ok)
	}
	var u wakeUps
	ok, readers = l.releaseLock(shared, &u)
	u.deliver()
	return ok, readers
}

// releaseLock ends one hold, and gives the lock to whoever is next. It is like Release, but
// leaves the debug build's records alone. The caller must deliver u.
func (l lock) releaseLock(shared bool, u *wakeUps) (ok, readers bool) {
	q, s := l.lockQueue()
	for q == nil { // nobody waits, so the holders are in the word
		switch {
		case s&queued != 0:
			l.complainOfCopy()
		case shared && s < oneReader, !shared && s != held:
			return false, s >= oneReader
		case l.drop(s, shared):
			return true, false
		}
		q, s = l.lockQueue()
	}
	if park.Profiling() {
		q.chargeHolder(u)
	}
	// Under load the lock mostly stays in its cohort, and then the algorithm has no step to take.
	if next := q.order.PassOn(shared); next != nil {
		q.grant(next.Caller, u)
		q.guard.UnlockFor(q.owner)
		return true, false
	}
	readers = q.order.Readers() > 0
	ok = q.order.Release(shared)
	q.endIfEmpty()
	q.advance(u)
	return ok, readers
}

// Downgrade turns the hold for writing into one for reading.
func (m *Mutex) Downgrade(d *Driver) {
	l := m.resolve(d)
	if holds.Recorded {
		l.record().Downgrade()
	}
	if !l.downgrade() {
		d.Misuse("Downgrade of RWMutex that is not locked for writing")
	}
}

func (l lock) downgrade() bool {
	for {
		q, s := l.lockQueue()
		switch {
		case q != nil:
			ok := q.order.Downgrade()
			q.finishChange()
			return ok
		case s&queued != 0:
			l.complainOfCopy()
		case s != held:
			return false
		case l.swap(s, oneReader):
			return true
		}
	}
}
