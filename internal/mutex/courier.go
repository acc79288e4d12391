package mutex

import (
	"time"

	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/internal/mutex/park"
)

// couriers wake a queue's new holder on whichever core is free first. A hand-off puts the holder
// in a mailbox, and starts two goroutines. The first to run empties the mailbox, wakes the holder
// and ends, which leaves its core to the holder.
//
// Each waiter in the mailbox is woken exactly once: a near courier is started after it has been put
// there, and only one swap can take it out. It does not matter which hand-off, or even which Mutex,
// that courier was started for. So couriers need no guard, and may outlive their queue's use.
type couriers struct {
	mailbox witness.Pointer[waiter]
	roaming courier // starts first. The second pushes it into the run queue, where an idle core finds it at once
	near    courier // starts second, and so runs just when a direct wake-up would have
	timed   courier // a near courier that also measures its wait for a core
}

// courier is one job for a goroutine. So that they do not pile up, only one timed and one roaming courier are out at once.
type courier struct {
	run    func()        // made once, so that starting a courier allocates nothing
	outFor witness.Word  // the id of a lock, or 0. Whoever sets it has sentAt, until it is cleared
	sentAt time.Duration // park.Stopped if its wait is not measured
}

// sendCouriers has w woken, which holds the lock with that id. It is called without the guard.
func (q *queue) sendCouriers(w *waiter, timed bool, id uint64) {
	if !q.mailbox.CompareAndSwap(nil, w) {
		w.wake() // an earlier holder has not been collected yet
		return
	}
	if q.roaming.outFor.CompareAndSwap(0, id) {
		q.roaming.sentAt = park.Stopped
		if timed {
			q.roaming.sentAt = q.driver.clock()
		}
		q.driver.startCourier(&q.roaming)
	}
	second := &q.near
	if timed && q.timed.outFor.CompareAndSwap(0, id) {
		q.timed.sentAt = q.driver.clock() // only now, since starting the first may have had to wake a thread
		second = &q.timed
	}
	q.driver.startCourier(second)
}

// collect empties the mailbox. It is all that a near courier does.
func (cs *couriers) collect() {
	if w := cs.mailbox.Swap(nil); w != nil && w.delegated {
		runJobs(w)
	} else if w != nil {
		w.wake()
	}
}

func (q *queue) runTimed() {
	q.policy.CourierRan(q.driver.clock() - q.timed.sentAt)
	q.timed.outFor.Swap(0)
	q.collect()
}

// runRoaming also scouts: if it runs soon after it was sent, it has found a core for the next waiter to spin on.
func (q *queue) runRoaming() {
	defer q.collect() // Go gives this core to the last goroutine that is woken, and that must be the holder
	sentAt := q.roaming.sentAt
	id := q.roaming.outFor.Swap(0)
	if sentAt == park.Stopped {
		return
	}
	now := q.driver.clock()
	park.CountCores()
	q.holdTimer.CoreFound(now, now-sentAt)
	if !q.guard.LockFor(id) {
		return // the queue has ended, and may be another Mutex's by now
	}
	var u wakeUps
	if q.policy.StartRelay(now - sentAt) {
		q.rouseNext(&u)
	}
	q.unlockGuard()
	u.deliver()
}
