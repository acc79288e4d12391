package mutex

import (
	"math/rand/v2"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/safemem"
)

// queue is all that a Mutex needs while calls wait. Its bucket's guard protects
// it, and each method is called with that held.
type queue struct {
	node // its place in the table

	waiters int // the word's queued bit is set just while there are any

	taken   seats // those that have a cohort
	entered seats // of those, the ones that the algorithm has let in
	holding seats // of those, the ones with a call that holds the lock
	due     seats // those that may be able to take a step
	running seats // those whose steps some goroutine is running now

	// overtaken are the cohorts that a younger one has entered before. Until they
	// have entered too, no call is seated. So an algorithm's bound on overtaking,
	// which is by seat, also holds by goroutine.
	overtaken seats

	open       *cohort // the youngest cohort, until it has no call left inside
	formed     int     // cohorts since the Mutex last had no waiters, up to shape.Alone
	unseated   list    // calls that are in no cohort yet, oldest first
	toWake     *waiter // those to wake once the guard is released, by their nextToWake
	hasReaders bool    // some have held or waited since the Mutex last had no waiters
	wasIdle    bool    // the holder came by the idle path

	// The waiters of the last two holders, for reuse: see keep.
	holder, spare *waiter

	shape   Shape
	cohorts [numSeats]cohort
	kind    *Kind
	machine algorithm.Machine
	holds   park.HoldTimer
}

// cohort is the calls in one seat.
type cohort struct {
	list        // those that still wait
	size  int   // the calls that have joined, up to shape.Largest
	older seats // the cohorts that were waiting when it formed, and still are
	phase phase
}

// Shape says how a queue groups its calls.
type Shape struct {
	// Alone is how many calls of a new queue get a cohort each, if seats are free,
	// so that the algorithm itself orders a short queue.
	Alone int

	// A cohort takes up to Largest calls, or Rounds for each waiter if that is more.
	Largest, Rounds int

	// Shuffle, if set, varies the order in which seats are stepped. In a fixed order
	// they fall into a rhythm, in which reads may never overlap writes.
	Shuffle *rand.Rand
}

func newQueue(k *Kind, mem *safemem.Memory, shape Shape) *queue {
	return &queue{kind: k, shape: shape, machine: k.Spec.New(mem, numSeats)}
}

// begin precedes the first waiter, which found the word at s.
func (q *queue) begin(s state) {
	q.formed, q.wasIdle, q.hasReaders = 0, s&handed == 0, s >= oneReader
	if q.sim == nil {
		q.holds.Start()
	}
}

// add gives w its place, and releases the guard.
func (q *queue) add(w *waiter) {
	q.waiters++
	q.hasReaders = q.hasReaders || w.claim == shared
	q.memory().EndDoorway()
	if q.unseated.head == nil && q.join(w) {
		q.bucket.unlock(q) // nothing else has changed
		return
	}
	if q.unseated.push(w); q.unseated.head != w {
		q.bucket.unlock(q) // it has to wait for the same as the call before it
		return
	}
	q.advance()
}

func (q *queue) remove(w *waiter) {
	w.list.remove(w)
	q.waiters--
}

// join puts w in the youngest cohort, unless it should have one of its own.
func (q *queue) join(w *waiter) bool {
	if !q.joinable() {
		return false
	}
	q.open.push(w)
	q.open.size++
	return true
}

func (q *queue) joinable() bool {
	return q.open != nil && q.open.size < max(q.shape.Largest, q.shape.Rounds*q.waiters) &&
		q.overtaken == 0 && (q.formed == q.shape.Alone || q.taken == allSeats)
}

// seat moves unseated calls into cohorts. Cohorts pass their doorways one at a
// time, so a first-come-first-served algorithm keeps the order of arrival.
func (q *queue) seat() {
	for w := q.unseated.head; w != nil; w = q.unseated.head {
		if q.joinable() {
			q.unseated.remove(w)
			q.join(w)
			continue
		}
		if q.taken == allSeats || q.overtaken != 0 || q.open != nil && q.open.phase == arriving {
			return
		}
		p := q.freeSeat()
		q.open = &q.cohorts[p]
		*q.open = cohort{size: 1, older: q.waiting(), phase: arriving}
		q.taken, q.due = q.taken|seat(p), q.due|seat(p)
		q.formed = min(q.formed+1, q.shape.Alone)
		q.unseated.remove(w)
		q.open.push(w)
	}
}

// freeSeat goes down round the ring, against the order in which seats are stepped.
// So nothing but the algorithm can keep cohorts in order.
func (q *queue) freeSeat() int {
	p := 0
	for q.taken&seat(p) != 0 {
		p = (p + numSeats - 1) % numSeats
	}
	return p
}

// handOff ends an exclusive hold, and releases the guard.
func (q *queue) handOff(k *Kind) {
	holder := q.holding & -q.holding // there is only one, unless the algorithm is broken
	if holder != 0 {
		q.holding &^= holder
	} else if s := q.load(); s&held != 0 {
		q.swap(s, s&^(held|handed)) // nobody else may change the word now
	} else {
		q.bucket.unlock(q)
		k.misuse(s.noWriter())
	}
	b, probe := q.bucket, q.noteRelease()
	if p := holder.first(); holder != 0 && q.waiters > 1 && q.cohorts[p].head != nil && q.cohorts[p].head.claim == exclusive {
		q.grantFirst(p) // within a cohort, a hand-off changes nothing else
		b.unlock(q)
	} else {
		q.advance()
	}
	if probe {
		b.probe()
	}
}

// grant gives the lock to the calls of cohorts that have entered, as far as the
// holders in the word allow. It does not keep cohorts from each other.
func (q *queue) grant() {
	for ready := q.entered &^ q.holding; ready != 0; ready &= ready - 1 {
		p := ready.first()
		c := &q.cohorts[p]
		for c.head != nil && q.holding&seat(p) == 0 && q.load().allows(c.head.claim) {
			q.grantFirst(p)
		}
		if c.head == nil && q.holding&seat(p) == 0 {
			q.finish(p)
		}
	}
}

func (q *queue) grantFirst(p int) {
	w := q.cohorts[p].head
	switch q.remove(w); {
	case q.waiters == 0:
		q.end(w.claim)
	case w.claim == shared:
		for s := q.load(); !q.swap(s, s+oneReader); s = q.load() {
			continue
		}
	default:
		q.holding |= seat(p)
		q.keep(w)
	}
	exclusively := w.claim == exclusive
	if w.Grant() {
		q.wake(w) // first: toWake is a stack, and Go runs the goroutine that it woke last before the others
	}
	if exclusively && q.spins() {
		q.wakeNext()
	}
}

// end follows the removal of the last waiter, which has been granted c, or
// nothing. The holders move into the word, so a Mutex that is dropped while
// locked leaves nothing in the table, and its last user may zero it.
func (q *queue) end(c claim) {
	holder := state(c)
	if c == exclusive || q.holding != 0 {
		holder = held | handed
	}
	for s := q.load(); !q.swap(s, s&^queued+holder); s = q.load() {
		continue
	}
	q.holding = 0
}
