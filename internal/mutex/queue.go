package mutex

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/internal/table"
)

// queue is all that a Mutex needs while calls wait. The guard protects the rest, and
// methods are called with it held. Its owner says where the queue stands:
//
//	owner             the queue
//	lock.id           is the one that the Mutex's word names
//	lock.id | ended   has no more to do with the Mutex, but its cohorts have yet to leave
//	0                 may serve any Mutex
type queue struct {
	// What a hand-off writes stands together, from the end of relay to the start of order,
	// so that few cache lines move between cores.
	relay  park.Relay
	spares spares
	toWake *waiter // those to wake once the guard is released, by their nextToWake
	scout  bool    // one is to start then
	guard  park.Guard
	order  cohort.Order[*waiter]

	owner    uint64
	lock     lock
	slot     table.Slot
	holds    park.HoldTimer
	runScout func() // made once, so that a scout allocates nothing
}

const ended = 4

func newQueue(k *Kind) *queue {
	q := new(queue)
	q.guard.Init(k.mem)
	q.order.Init(k.spec, k.mem, k.config)
	if k.mem.Explored() {
		q.relay.Explore(!k.lazy)
	}
	q.runScout = q.scoutAhead
	return q
}

func (k *Kind) getQueue() (q *queue) {
	if k.pooled() {
		q, _ = k.queues.Get().(*queue)
	} else if k.mem != nil {
		k.witness.Write()
		q = k.spare.Swap(nil)
	}
	if q == nil {
		q = newQueue(k)
	}
	return q
}

func (k *Kind) putQueue(q *queue) {
	if k.pooled() {
		k.queues.Put(q)
	} else if k.mem != nil {
		k.witness.Write()
		k.spare.Store(q)
	}
}

// startQueue gives l a queue, and returns it with its guard held. It returns nil if the
// lock has become free, or another call has been first.
func (l lock) startQueue(shared bool) *queue {
	q := l.getQueue()
	q.lock = l
	q.owner = l.id
	q.slot = l.table.Claim(l.id, q)
	q.holds.Start()
	q.guard.Assign(l.id)
	for s := l.load(); s&queued == 0 && !s.allows(shared); s = l.load() {
		if l.swap(s, queuedAt(q.slot)) {
			l.mutex.FollowReaders()
			q.order.Begin(s.holders())
			return q
		}
	}
	q.retire()
	return nil
}

// queueAt returns what is in the slot that the word s names.
func (l lock) queueAt(s state) *queue {
	q := l.table.Find(l.id, s.slot())
	if race.Enabled && l.load() != s { // which also orders the caller after the queue's start
		return nil // even a look at another Mutex's queue would order it after that one's users
	}
	return q
}

// guessQueue returns what is likely to be m's queue, or nil. It lets the common case
// skip on and the table's search.
func (m *Mutex) guessQueue() *queue {
	if race.Enabled || holds.Recorded {
		return nil
	}
	s := state(atomic.LoadUint64(&m.State))
	if s&queued == 0 { // as it never is on a simulated Mutex
		return nil
	}
	return queues.Guess(s.slot())
}

// look returns l's queue with its guard held, or else its word. That is queued only if the
// Mutex is a copy: a queue changes the word as it ends, and no two have the same slot.
func (l lock) look() (*queue, state) {
	s := l.peek()
	for s&queued != 0 {
		q := l.queueAt(s)
		if q != nil && q.guard.LockFor(l.id) {
			return q, s
		}
		before := s
		s = l.peek()
		if s == before {
			break
		}
	}
	return nil, s
}

// find is look for a call that cannot go on with a copy.
func (l lock) find() (*queue, state) {
	q, s := l.look()
	if q == nil && s&queued != 0 {
		l.Misuse("use of a mutex that was copied while it had waiters")
	}
	return q, s
}

// endIfEmpty moves the holders into the word once no call waits, so that a Mutex that is
// dropped while locked leaves no queue behind. The queue does not touch the Mutex
// afterwards, so its last user may zero it.
func (q *queue) endIfEmpty() {
	if q.order.Len() > 0 || q.owner&ended != 0 {
		return
	}
	q.owner |= ended
	q.lock.swap(queuedAt(q.slot), heldBy(q.order.End()))
}

// retire releases the guard of a queue that has nothing left to do.
func (q *queue) retire() {
	l := q.lock
	q.lock = lock{}
	q.guard.Unlock()
	l.table.Free(l.id, q.slot)
	l.putQueue(q)
}
