package mutex

import (
	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/internal/mutex/park"
)

// waiter is one call in a queue. It fills two cache lines. A grant to a spinning waiter
// writes only the first, which ends with the word on which that waiter spins.
type waiter struct {
	call      cohort.Call[*waiter]
	last      bool // its grant left the queue empty, so it must end the queue
	delegated bool // it is a call of Do, whose job a courier may run
	park.Waiter
	nextToWake *waiter      // links the waiters of a wakeUps
	job        *job         // made for the first such call, and then kept
	ticket     *queuedPlace // if set, no goroutine is parked on this waiter
}

// newWaiter returns a writer's waiter for the calling goroutine, which should put it back
// in d.waiters, or leave it as a queue's spare.
func (d *Driver) newWaiter() *waiter {
	w := d.waiters.get()
	if w == nil {
		w = new(waiter)
		w.call.Caller = w
		w.Init(d.mem)
	}
	w.call.Shared = false
	return w
}

// wantsCore reports whether a goroutine is parked on w, and will itself use the lock.
func (w *waiter) wantsCore() bool { return w.ticket == nil && !w.delegated }

// announce does the part of a wake-up that cannot be left to a courier, since it must be
// over when Unlock returns. It reports whether a call of wake is still needed.
func (w *waiter) announce() (mustWake bool) { return w.ticket == nil || w.ticket.grant() }

// wake ends the sleep of w's goroutine, or of those that wait for w's ticket.
func (w *waiter) wake() {
	if w.ticket != nil {
		w.ticket.owner.settled.Fire()
		return
	}
	w.Wake()
}

// wakeUps lists the waiters that a change to a queue must wake. They are noted under the
// guard, and woken after it has been released, so that it is held only briefly. A listed
// waiter cannot be reused until it has been woken.
type wakeUps struct {
	holder *waiter // the first new holder that is asleep, or nil
	others *waiter // further new holders, and waiters that are woken before their turn

	// heldBack says that advance must deliver none early. A courier that runs jobs chooses the
	// order of the wake-ups itself, and a Cond must first release its own guard.
	heldBack bool

	// These say how to wake holder.
	chargeCaller bool   // the mutex profile should see the caller do it
	timed        bool   // its couriers are to measure their wait
	couriersOf   *queue // nil if it is woken directly
	lockID       uint64
}

func (u *wakeUps) add(w *waiter) {
	w.nextToWake = u.others
	u.others = w
}

func (u *wakeUps) addHolder(w *waiter) {
	if u.holder != nil {
		u.add(w)
		return
	}
	u.holder = w
}

// deliver wakes the listed waiters, and empties the list. Of all the goroutines that the caller
// wakes, Go keeps only the last for the caller's own core, and idle cores take the rest at once.
// So only the last can need couriers.
func (u *wakeUps) deliver() {
	for u.others != nil {
		w := u.others
		u.others = w.nextToWake
		w.nextToWake = nil
		if w.announce() {
			w.wake()
		}
	}
	w := u.holder
	u.holder = nil
	if w == nil || !w.announce() {
		return
	}
	// A courier may be outside w's bubble, and the mutex profile would charge it with w's wait.
	if u.couriersOf == nil || w.InBubble() || u.chargeCaller && w.wantsCore() && w.Profiled() {
		w.wake()
		return
	}
	u.couriersOf.sendCouriers(w, u.timed, u.lockID)
}
