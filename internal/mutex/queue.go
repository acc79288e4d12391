package mutex

import (
	"fmt"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
	"github.com/fairlock/fairlock/internal/mutex/table"
)

// queue is all that a Mutex needs while calls wait. Its methods are called with its guard
// held, unless they say otherwise.
//
// Queues are reused, so a pointer to one may be stale: by now the queue may serve another
// Mutex. The guard has an owner, and only a caller who names that owner can take it. So
// taking the guard also proves that the queue is still the right one.
//
//	owner             the queue
//	lock.id           is the one that the Mutex's word names
//	lock.id | ended   has no more to do with the Mutex, but its cohorts have yet to leave
//	0                 may serve any Mutex
type queue struct {
	// The guard protects these. What a hand-off writes stands together, so that few
	// cache lines move between cores.
	policy park.Policy
	guard  park.Guard
	order  cohort.Order[*waiter]
	owner  uint64
	lock   lock
	slot   table.Slot

	// These are used without the guard, even through a stale pointer.
	couriers
	holdTimer park.HoldTimer
	driver    *Driver // never changes

	// spare is an unused waiter, or nil. A call that has slept until its turn leaves its
	// waiter here for the next, which is quicker than the Driver's pool. Any call of the
	// same Driver may use it, so it does not matter whose queue this is by then.
	spare witness.Pointer[waiter]
}

// ended is a bit of a queue's owner. The guard uses the two bits below it, which is why
// a Mutex's address must be a multiple of 8.
const ended = 4

func newQueue(d *Driver) *queue {
	q := &queue{driver: d}
	q.guard.Init(d.mem)
	q.policy.Init(d.mem)
	q.order.Init(d.spec, stress.Registers(d.mem), d.config)
	q.mailbox.Init(d.mem, "mailbox", nil)
	q.spare.Init(d.mem, "spare", nil)
	q.roaming.outFor.Init(d.mem, "roaming")
	q.timed.outFor.Init(d.mem, "timed")
	q.roaming.run = q.runRoaming
	q.near.run = q.collect
	q.timed.run = q.runTimed
	return q
}

// startQueue gives l a queue, and returns it with its guard held. It returns nil if the
// lock has become free, or if another call has started a queue first.
func (l lock) startQueue(shared bool) *queue {
	if l.id%8 != 0 {
		l.Misuse(fmt.Sprintf("mutex at address %#x is not aligned to 8 bytes", l.id))
	}
	q := l.queues.get()
	if q == nil {
		q = newQueue(l.Driver)
	}
	q.lock = l
	q.owner = l.id
	q.slot = l.table.Claim(l.id, q)
	if park.Profiling() {
		q.holdTimer.StartHold(l.clock())
	}
	// The guard is taken before the word names the queue, so that nobody finds it half made.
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

// queueAt returns what is in the table's slot that the word s names. That may be nil, or
// a stale queue.
func (l lock) queueAt(s state) *queue {
	q := l.table.Find(l.id, s.slot())
	if race.Enabled && l.load() != s { // the load also orders the caller after the queue's start
		return nil // even a look at another Mutex's queue would order the caller after that one's users
	}
	return q
}

// lockQueue returns l's queue with its guard held. If l has none, it returns l's word.
//
// That word is queued only if the Mutex is a copy. A queue changes the word as it ends,
// and no two queues have the same slot. So if the word stays the same although its queue
// cannot be locked, then that queue belongs to a Mutex at another address.
func (l lock) lockQueue() (*queue, state) {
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

// complainOfCopy panics. It is for a call that got a queued word from lockQueue.
func (l lock) complainOfCopy() { l.Misuse("use of a mutex that was copied while it had waiters") }

// endIfEmpty moves the holders back into the word once no call waits, so that a Mutex
// that is dropped while locked leaves no queue behind. The queue does not touch the Mutex
// afterwards, so the Mutex's last user may zero it.
func (q *queue) endIfEmpty() {
	if q.order.Len() > 0 || q.owner&ended != 0 {
		return
	}
	q.owner |= ended
	q.lock.swap(queuedAt(q.slot), heldBy(q.order.End()))
}

// unlockGuard releases the guard. If the queue has nothing left to do, it is retired.
func (q *queue) unlockGuard() {
	if q.owner&ended != 0 && q.order.Idle() {
		q.retire()
		return
	}
	q.guard.UnlockFor(q.owner)
}

// retire releases the guard, and makes the queue available to other Mutexes.
func (q *queue) retire() {
	l := q.lock
	q.lock = lock{}
	q.guard.Unlock()
	l.table.Free(l.id, q.slot)
	l.queues.put(q)
}
