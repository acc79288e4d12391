package mutex

import (
	"time"

	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/internal/mutex/park"
)

// couriers wake a queue's new holder on whichever core is free first.
//
// Go keeps the goroutine that was woken last for its waker's core, and an idle core takes
// about 60 µs to steal it from there. If the waker goes on working, the lock stands still
// for that long at every hand-off. So a hand-off puts the new holder in a mailbox instead,
// and starts two short-lived goroutines:
//
//   - The roaming courier starts first. The second pushes it into the ordinary run queue, from
//     which an idle core takes it at once.
//   - The near courier starts second, and so runs just when a direct wake-up would have.
//
// Whichever runs first empties the mailbox, wakes the holder and ends, which leaves its core
// to the holder.
//
// Each waiter in the mailbox is woken exactly once: a near courier is started after it has
// been put there, and only one swap can take it out. It does not matter which hand-off, or
// even which Mutex, that courier was started for. So couriers need no guard, and may outlive
// their queue's use.
type couriers struct {
	driver  *Driver
	queue   *queue
	mailbox witness.Pointer[waiter]

	near    courier
	timed   courier // a near courier that also measures its wait for a core
	roaming courier
}

// courier is one of the three jobs that a courier's goroutine can have.
type courier struct {
	run func() // made once, so that starting a courier allocates nothing

	// Only one timed and one roaming courier are out at once, so that they do not pile up
	// on a busy machine. Whoever sets out may write the other fields, until it clears it.
	out     witness.Word
	sentAt  time.Duration // park.Stopped if its wait is not measured
	sentFor uint64        // the id of a lock
}

func startGoroutine(c *courier) { go c.run() }

func (cs *couriers) init(d *Driver, q *queue) {
	cs.driver, cs.queue = d, q
	cs.mailbox.Init(d.mem, "mailbox", nil)
	cs.timed.out.Init(d.mem, "timed")
	cs.roaming.out.Init(d.mem, "roaming")
	cs.near.run = cs.runNear
	cs.timed.run = cs.runTimed
	cs.roaming.run = cs.runRoaming
}

// send has couriers wake w, which holds the lock with that id.
func (cs *couriers) send(w *waiter, timed bool, id uint64) {
	if !cs.mailbox.CompareAndSwap(nil, w) {
		w.wake() // an earlier holder has not been collected yet
		return
	}
	sentAt := park.Stopped
	if timed {
		sentAt = cs.driver.clock()
	}
	cs.startUnlessOut(&cs.roaming, sentAt, id)
	if timed && cs.startUnlessOut(&cs.timed, sentAt, id) {
		return
	}
	cs.driver.startCourier(&cs.near)
}

func (cs *couriers) startUnlessOut(c *courier, sentAt time.Duration, id uint64) (started bool) {
	if !c.out.CompareAndSwap(0, 1) {
		return false
	}
	c.sentAt, c.sentFor = sentAt, id
	cs.driver.startCourier(c)
	return true
}

// collect empties the mailbox, and reports whether a waiter was in it.
func (cs *couriers) collect() bool {
	w := cs.mailbox.Swap(nil)
	switch {
	case w == nil:
		return false
	case w.delegated:
		runJobs(w)
	default:
		w.wake()
	}
	return true
}

func (cs *couriers) runNear() { cs.collect() }

func (cs *couriers) runTimed() {
	cs.queue.policy.CourierRan(cs.driver.clock() - cs.timed.sentAt)
	cs.timed.out.Swap(0)
	cs.collect()
}

// runRoaming also scouts: if it finds the mailbox empty soon after it was sent, then it
// has found a spare core, on which the next waiter could spin.
func (cs *couriers) runRoaming() {
	sentAt, id := cs.roaming.sentAt, cs.roaming.sentFor
	cs.roaming.out.Swap(0)
	if cs.collect() || sentAt == park.Stopped {
		return
	}
	now := cs.driver.clock()
	park.CountCores()
	cs.queue.holdTimer.CoreFound(now, now-sentAt)
	cs.queue.offerCore(id, now-sentAt)
}

// offerCore starts a relay, if the policy wants one. It is called without the guard, by a
// courier that waited so long for its core.
func (q *queue) offerCore(id uint64, delay time.Duration) {
	if !q.guard.LockFor(id) {
		return // the queue has ended, and may be another Mutex's by now
	}
	var u wakeUps
	if q.policy.StartRelay(delay) {
		q.rouseNext(&u)
	}
	q.unlockGuard()
	u.deliver()
}
