package mutex

import (
	"context"

	"github.com/fairlock/fairlock/internal/race"
)

// Readers stand in the same queue as writers. A reader that is granted the lock is
// counted in the word and leaves its cohort, so the next call is looked at at once.
//
// Readers must not order each other under the race detector, so their changes to
// the word are hidden from it. They acquire what writers released on the word, and
// release on a second address, which writers acquire.

// RLock takes m for reading. It stays out of line, so that its caller inlines.
//
//go:noinline
func (m *Mutex) RLock(k *Kind) {
	m.Acquire(k, &plainRead)
	race.Acquire(&m.State)
}

// RLockContext is RLock, but gives up when ctx is done.
func (m *Mutex) RLockContext(ctx context.Context, k *Kind) error {
	if ctx == nil {
		k.misuse("RLockContext with nil context")
	}
	if err := ctx.Err(); err != nil || m.TryRLock() {
		return err
	}
	err := m.outcome(ctx, k, shared, m.Acquire(k, &Call{ctx: ctx, done: ctx.Done(), claim: shared}))
	if err == nil {
		race.Acquire(&m.State)
	}
	return err
}

// TryRLock takes m for reading if no writer holds it and nobody waits.
func (m *Mutex) TryRLock() bool {
	if !m.ref().take(shared) {
		return false
	}
	race.Acquire(&m.State)
	return true
}

// FollowReaders tells the race detector that a writer has the lock.
func (m *Mutex) FollowReaders() { race.AcquireBeside(&m.State) }

// RUnlock ends one shared hold.
func (m *Mutex) RUnlock(k *Kind) {
	race.ReleaseBeside(&m.State)
	for r := m.ref(); ; {
		r.hide()
		s := r.load()
		last := s&queued != 0 && s < 2*oneReader
		left := s >= oneReader && !last && r.swap(s, s-oneReader)
		r.show()
		switch {
		case left:
			return
		case s < oneReader:
			k.misuse("RUnlock of RWMutex that is not locked for reading")
		case last:
			if q := r.lockQueue(k); q != nil && q.dropReader() {
				return
			}
		}
	}
}

// dropReader releases the guard, and reports false if the word must be read again.
func (q *queue) dropReader() bool {
	if s := q.load(); s < oneReader || !q.swap(s, s-oneReader) {
		q.bucket.unlock(q)
		return false
	}
	q.noteRelease()
	q.advance()
	return true
}
