package park

import (
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/internal/bubble"
)

// Relay decides when the next waiter is awake before its turn.
//
// Go runs a woken goroutine as soon as its waker blocks, on the waker's core. So a
// queue of sleepers never stalls, but uses one core. A second wake-up, or a yield,
// would send a goroutine behind every busy one. The relay uses two cores without that:
//
//  1. A hand-off wakes one goroutine: the new holder, or the waiter after it if the
//     new holder is awake already. So once two are awake, two stay awake.
//  2. A waiter that spins in vain goes back to sleep, which ends the relay.
//  3. A scout starts it: a goroutine with no place in line. If it gets a core promptly,
//     it wakes the next waiter and leaves that core to it. If not, nobody has waited.
//  4. A relay soon ends by itself, so that the network poller gets the core.
//
// Its queue's guard protects it. It stays with the queue from one lock to the next,
// since a queue may last for only one hand-off.
type Relay struct {
	explored, eager bool // see Explore

	resting bool   // it has ended by itself, and no hand-off has woken a sleeper since
	gap     int32  // what due was set to; it doubles until a relay lasts
	barren  uint32 // gaps since a relay was clearly faster than one core

	// pace is the time from one hand-off to the next on one core: a moving average. It is
	// timed over the gaps, from began, which is otherwise when the streak began.
	pace  time.Duration
	began time.Duration

	// After a spin in vain, first waiters do not spin for a pause, which doubles until one pays.
	pause, pausedUntil time.Duration

	// While scouting is set, the scout may read sent and owner without the guard.
	scouting atomic.Bool
	sent     time.Duration
	owner    uint64

	crowdedUntil atomic.Int64 // a time: see Crowded

	// Each hand-off changes one of these.
	streak int32 // hand-offs in a row to a waiter that was awake
	due    int32 // hand-offs to sleepers until the next scout
}

const (
	prompt   = 300 * time.Microsecond // a scout that starts later found no free core
	crowded  = 5 * time.Millisecond   // one that starts later has waited for a time slice to end
	shortest = 400 * time.Nanosecond  // shorter passages cost less than moving between cores

	// A relay lasts for so long, or for so many hand-offs if the clock stands still.
	longestRelay, longestStreak = 700 * time.Microsecond, 2048

	// leastSpins take about as long as to put a thread to sleep and wake it. A patient waiter
	// gets one more for each spinPace of a passage, since its turn may be two passages away.
	leastSpins, mostSpins, spinPace = 8, 64, 2 * time.Microsecond

	// Waiters are patient for so many gaps after a relay has gained, and then in one gap of so many.
	patientGaps, patientEvery = 6, 16

	clockEvery = 4  // hand-offs of a relay between two looks at the clock
	fairTry    = 32 // hand-offs after which a relay ends if it is clearly slower than one core

	// Gaps and pauses lie between these.
	shortestGap, longestGap = 20 * time.Microsecond, 4 * time.Millisecond
	leastGap, mostGap       = 2, 8192
)

var epoch = time.Now()

func now() time.Duration { return time.Since(epoch) }

// Explore makes r read no clock and send no scout. If it is eager, every hand-off rouses
// the next waiter. Otherwise each one to a sleeper is Quiet.
func (r *Relay) Explore(eager bool) {
	*r = Relay{explored: true, eager: eager}
	if !eager {
		r.due = mostGap
	}
}

// First lets a queue's first waiter spin before it sleeps, if that has paid lately, or
// is due for another try.
func (r *Relay) First(w *Waiter) {
	if r.eager || !r.explored && !r.resting && (r.pause == 0 || now() >= r.pausedUntil) {
		r.Rouse(w)
	}
}

// Rouse makes a sleeper awake, so that it spins until its turn. Patience has to earn its
// keep, or a core would spin beside holds that only wait for a disk or a network.
func (r *Relay) Rouse(w *Waiter) (mustWake bool) {
	if r.explored {
		return w.rouse(0)
	}
	if r.barren > patientGaps && r.barren%patientEvery != 0 {
		return w.rouse(leastSpins)
	}
	return w.rouse(uint8(min(leastSpins+r.pace/spinPace, mostSpins)))
}

// Quiet notes that w is getting the lock, if that needs no more than a Wake.
// Otherwise it reports false, and the caller must call HandOff.
func (r *Relay) Quiet(w *Waiter) bool {
	if !w.asleep || r.due == 0 {
		return false
	}
	r.due--
	return true
}

// HandOff notes that w is getting the lock called owner, for which so many others
// wait. It says whether to rouse the waiter after w, or to start a scout.
func (r *Relay) HandOff(w *Waiter, others int, owner uint64) (rouse, scout bool) {
	switch {
	case r.Quiet(w):
		return false, false
	case r.explored:
		return r.eager || !w.asleep, false
	case !w.asleep:
		return r.goOn(others), false
	}
	return false, r.endGap(owner)
}

// Pays reports whether it is worth waking the next of so many waiters. Two goroutines
// gain even with the shortest passages, since on two cores they seldom need a queue.
func (r *Relay) Pays(waiters int) bool { return r.pace >= shortest || waiters == 1 || r.explored }

// goOn reports whether a relay may last for another hand-off.
func (r *Relay) goOn(others int) bool {
	r.streak++
	if r.streak == 1 {
		r.due = 0
		r.pause = 0
		r.began = now()
	}
	if r.streak%clockEvery != 0 {
		return !r.resting && r.pace >= shortest
	}
	lasted := now() - r.began
	each := lasted / time.Duration(r.streak)
	over := lasted > longestRelay || r.streak >= longestStreak
	if over || others > 0 && r.streak >= fairTry && each > r.pace+r.pace/4 {
		r.resting = true
	}
	if over && each <= r.pace-r.pace/6 {
		r.barren = 0
	}
	if over && (others == 0 || each <= r.pace) { // it has paid
		r.gap = 0
		r.pace = min(r.pace, 3*each) // so that it follows passages that grow shorter
	}
	return !r.resting && r.pace >= shortest
}

// GoToSleep makes an awake waiter a sleeper again.
func (r *Relay) GoToSleep(w *Waiter) {
	w.asleep = true
	if w.spins > 0 {
		at := now()
		r.pause = min(max(2*r.pause, shortestGap), longestGap)
		r.pausedUntil = at + r.pause
		r.startGap(at)
	}
}

func (r *Relay) startGap(at time.Duration) {
	r.gap = min(max(2*r.gap, leastGap), mostGap)
	if r.pace > 0 {
		r.gap = int32(max(min(time.Duration(r.gap), longestGap/r.pace), shortestGap/r.pace))
	}
	r.barren++
	r.due = r.gap
	r.streak = 0
	r.began = at
}

// endGap reports whether the caller must start a scout. None starts in a
// testing/synctest bubble, whose clock could not time it.
func (r *Relay) endGap(owner uint64) (scout bool) {
	clock := time.Now()
	at := clock.Sub(epoch)
	timed := r.streak == 0
	if timed {
		pace := min(max(at-r.began, 0)/time.Duration(r.gap+1), longestGap)
		r.pace = min(pace, r.pace+pace/4) // a pause does not make short passages look long
	}
	// After a relay, passages that may have become too short are timed first.
	scout = timed || r.gap == 0 && r.pace >= 4*shortest
	r.resting = false
	r.startGap(at) // now, since the scout may have nothing to report
	if !scout || bubble.Owns(clock) || r.scouting.Load() {
		return false
	}
	r.sent = at
	r.owner = owner
	r.scouting.Store(true)
	return true
}

// Arrive is a scout's first act, and needs no guard. It returns the lock for which the
// scout was sent, and whether it has found a free core.
func (r *Relay) Arrive() (owner uint64, isPrompt bool) {
	owner = r.owner
	at := now()
	waited := at - r.sent
	if waited > crowded {
		r.crowdedUntil.Store(int64(at + 10*waited))
	}
	r.scouting.Store(false)
	return owner, waited <= prompt
}

// Crowded reports whether a scout is waiting behind busy goroutines, or lately has.
func (r *Relay) Crowded(at time.Duration) bool {
	return r.scouting.Load() && at-r.sent > crowded || at < time.Duration(r.crowdedUntil.Load())
}
