package mutex

import "github.com/fairlock/fairlock/internal/algorithm"

// shift is a stretch in which one goroutine runs the algorithm's steps. There
// is one in each call that takes a seat, and one in each contended Unlock.
// Shifts of different goroutines run at the same time, on different seats.
//
// A shift starts by claiming every resting seat. It steps its seats until all
// are blocked, then puts them to rest and sets stale. If it finds stale set
// already, it may have missed another shift's writes, so it claims the resting
// seats and steps again. Thus the last shift to end has every waiting seat and
// has seen every write, and no wake-up is lost.
//
// An Unlock keeps the gate shut until the last thing it does to the Mutex. So
// heirs pass their doorways one by one, in the line's order, and the next
// holder may free or zero the Mutex as soon as it has unlocked.
type shift struct {
	visit
	mine      seats // waiting seats that this shift steps
	entered   seats // those of mine that the algorithm has let in
	vacant    seats // a seat that was left, and is neither inherited nor freed yet
	cursor    int   // the seat last left or taken: stepping starts after it
	leaver    bool  // this shift has set leaving
	uncounted bool  // its own call is not yet in the count of waiters
}

// release unlocks, and reports false if the Mutex was not locked.
func (v visit) release() bool {
	if v.room == nil {
		return false // never contended, so the idle path missed because the word was 0
	}
	for {
		old := v.load()
		holder := old.get(holding)
		holder &= -holder // there is only one, unless the algorithm is broken
		switch {
		case old == idleHeld:
			if v.swap(old, 0) {
				return true
			}
		case old&idleHeld == 0 && holder == 0:
			return false
		case v.swap(old, old.claimed().without(holding, holder)&^idleHeld|leaving):
			s := shift{visit: v, mine: old.get(resting), leaver: true}
			if holder != 0 {
				s.leave(holder.first())
			}
			if v.mem == nil {
				v.pace(old)
			}
			s.run()
			return true
		}
	}
}

// sit runs the doorway for w, whose seat is taken.
func (s *shift) sit(w *waiter) {
	s.waiters[w.seat] = w
	s.algorithm.Arrive(w.seat)
	s.mine |= seat(w.seat)
}

// leave ends the passage of seat p.
func (s *shift) leave(p int) {
	s.algorithm.Leave(p)
	s.waiters[p] = nil
	s.mine &^= seat(p)
	s.entered &^= seat(p)
	s.vacant, s.cursor = seat(p), p
}

// run takes the shift to its end.
func (s *shift) run() {
	for stepped := false; ; {
		old := s.load()
		winners := s.entered
		if old&gate != 0 && !s.leaver {
			winners = 0
		}
		switch ghost := winners & old.get(ghosts); {
		case s.vacant != 0 && old&lined != 0:
			if w := s.heir(s.vacant.first()); w != nil {
				s.sit(w)
				s.vacant, stepped = 0, false
			}
		case !stepped:
			s.step()
			stepped = true
		case old&stale != 0:
			if s.swap(old, old.claimed()) {
				s.mine |= old.get(resting)
				stepped = false
			}
		case ghost != 0:
			// The ghost's critical section is empty, and this shift is its Unlock.
			if p := ghost.first(); s.swap(old, old.without(seated, s.vacant).without(ghosts, seat(p))|leaving) {
				s.leaver, stepped = true, false
				s.leave(p)
			}
		case s.end(old, winners):
			return
		}
	}
}

// step runs the shift's seats until each has entered, or is blocked and has
// seen what the others wrote.
func (s *shift) step() {
	p := s.cursor
	for unsettled := s.mine &^ s.entered; unsettled != 0; unsettled &^= seat(p) {
		p = unsettled.after(p)
		status := s.algorithm.Step(p)
		if status < algorithm.Moved {
			continue
		}
		for status == algorithm.Moved {
			status = s.algorithm.Step(p)
		}
		if status == algorithm.Entered {
			s.entered |= seat(p)
		}
		unsettled = s.mine &^ s.entered
	}
}

// end puts the shift's seats to rest, and hands the lock to the winner if there
// is one. It reports false if the word no longer holds old.
func (s *shift) end(old state, winners seats) bool {
	winner := winners & -winners
	next := old.without(seated, s.vacant).with(resting, s.mine&^winner).with(holding, winner) | stale
	if s.uncounted {
		next += oneWaiter
	}
	if s.leaver {
		next &^= leaving
	}
	if next.get(seated) == 0 {
		next = 0
	}
	// Once the swap is made, other shifts may have the room.
	var chosen, early *waiter
	if winner != 0 {
		next -= oneWaiter
		chosen, early = s.waiters[winner.first()], s.runnerUp(old, winner.first())
	}
	if !s.swap(old, next) {
		return false
	}
	if s.uncounted {
		s.mem.EndDoorway()
	}
	if chosen != nil {
		handOver(chosen, early)
	}
	return true
}

// runnerUp returns the waiter to wake early, or nil. It is a guess that never
// affects the order: under load, seats tend to follow each other as they did
// last time.
func (s *shift) runnerUp(old state, winner int) *waiter {
	if !s.leaver || !s.eager.Load() {
		return nil
	}
	s.follower[s.cursor] = uint8(winner)
	p := int(s.follower[winner])
	if p == winner || s.mine&^old.get(ghosts)&seat(p) == 0 {
		return nil
	}
	return s.waiters[p]
}

// handOver grants first, since a spinning winner can start at once. It rings
// last, since Go runs the goroutine that it woke last before the others.
func handOver(chosen, early *waiter) {
	mustRing := chosen.Grant()
	if early != nil {
		early.Nudge()
	}
	if mustRing {
		chosen.Ring()
	}
}
