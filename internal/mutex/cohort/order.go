// Package cohort decides who holds a lock next, for package mutex. It does not deal with
// goroutines, time or sleeping.
//
// The papers' algorithms serve a fixed set of numbered threads, and a Mutex serves any number
// of goroutines. Two terms describe how the one is mapped to the other:
//
//   - A seat is one of the algorithm's thread numbers.
//   - A cohort is a run of calls, in order of arrival, that share a seat and make
//     one passage of the algorithm. Inside it the lock goes from each call
//     straight to the next.
//
// The algorithm alone excludes and orders the cohorts.
package cohort

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Order is the holders of one lock, and the calls that wait for it. Its methods are
// called one at a time, under the queue's guard. After any change, the caller must call Grant
// and NextStep until neither has anything left, or a waiter may never get its turn.
type Order[T any] struct {
	// calls are in order of arrival, except that a cohort which the algorithm has let in
	// goes to the front. Those with no seat yet come last.
	calls   List[T]
	waiting int32 // the length of calls
	room    int32 // how many more calls may join the open cohort; 0 if any call has no seat

	open    seats // the youngest cohort
	size    int32 // how many calls it has been allowed in all; 0 if it may not grow
	holding seats // the seat of the writer who holds the lock, which may be noSeat
	readers uint64
	formed  int32 // cohorts since Begin, up to Config.Alone
	config  Config
	Steps
}

// Holders says who holds a lock.
type Holders struct {
	Writer  bool
	Readers uint64
}

// Config says how an Order groups its calls.
type Config struct {
	// Alone is how many of the first calls get a cohort each, so that the algorithm
	// itself orders a short queue.
	Alone int32

	// A later cohort has room for Largest calls. It grows beyond that until it has had Rounds
	// times as many calls as are waiting. So in a burst each call gets its seat as it arrives,
	// and no later pass over the queue is needed.
	Largest, Rounds int32

	// Shuffle varies the order in which seats are stepped. In a fixed order they fall
	// into a rhythm, in which reads may never overlap writes.
	Shuffle bool
}

// Init makes o run spec's algorithm on mem.
func (o *Order[T]) Init(spec *algorithm.Spec, mem *safemem.Memory, config Config) {
	o.config = config
	o.Steps = newSteps(spec.New(mem, numSeats), config.Shuffle)
}

// Begin starts a use of o, which must be Idle.
func (o *Order[T]) Begin(h Holders) {
	o.formed = 0
	o.readers = h.Readers
	if h.Writer {
		o.holding = noSeat
	}
}

// End returns the holders once no call waits. The cohorts may still have steps to take.
func (o *Order[T]) End() Holders {
	h := Holders{o.holding != 0, o.readers}
	o.holding = 0
	return h
}

// Len returns the number of calls that wait.
func (o *Order[T]) Len() int { return int(o.waiting) }

// First returns the call that is likely to be served next, or nil.
func (o *Order[T]) First() *Call[T] { return o.calls.head }

// Idle reports whether no call waits, and every cohort has left.
func (o *Order[T]) Idle() bool { return o.waiting == 0 && o.taken == 0 }

// Readers returns the number of holds for reading.
func (o *Order[T]) Readers() uint64 { return o.readers }

// Add gives c its place, and reports whether Grant or NextStep may now have work.
func (o *Order[T]) Add(c *Call[T]) (changed bool) {
	o.calls.Push(c)
	o.waiting++
	if o.room == 0 {
		c.seat = noSeat
		return !o.lone()
	}
	o.room--
	c.seat = o.open
	return false
}

// lone reports whether just one call waits, and has no cohort. The algorithm would have nothing
// to decide for it, so it gets the lock without one.
func (o *Order[T]) lone() bool { return o.waiting == 1 && o.taken == 0 }

// Remove takes away the place of c.
func (o *Order[T]) Remove(c *Call[T]) {
	o.calls.Remove(c)
	o.waiting--
}

// PassOn does the work of Release and Grant at once, for the case in which nothing else changes: a writer
// leaves, the next call is a writer of the same cohort, and more calls wait behind it.
// In any other case it does nothing, and returns nil.
func (o *Order[T]) PassOn(shared bool) *Call[T] {
	c := o.calls.head
	if shared || o.waiting < 2 || c.seat != o.holding || c.Shared {
		return nil
	}
	o.calls.head = c.next
	o.waiting--
	c.clear()
	return c
}

// Release ends one hold, and reports false if there is none of that kind.
func (o *Order[T]) Release(shared bool) bool {
	switch {
	case shared && o.readers > 0:
		o.readers--
	case !shared && o.holding != 0:
		o.holding &= o.holding - 1 // it has one member, unless the algorithm is broken
	default:
		return false
	}
	return true
}

// Downgrade turns a hold for writing into one for reading, and reports false if there is none.
func (o *Order[T]) Downgrade() bool {
	if !o.Release(false) {
		return false
	}
	o.readers++
	return true
}

// Grant gives the lock to a call whose turn has come, and returns that call, or nil. It does
// not check that only one cohort has entered: the algorithm alone must ensure that.
func (o *Order[T]) Grant() *Call[T] {
	if o.lone() {
		return o.admit(o.calls.head)
	}
	o.seat()
	for ready := o.entered &^ o.holding; ready != 0; ready &= ready - 1 {
		s := seat(ready.first())
		if c := o.firstOf(s); c != nil {
			return o.admit(c)
		}
		if o.open == s {
			o.room, o.size = 0, 0
		}
		o.finish(s)
	}
	return nil
}

// admit makes c a holder, and returns it. It returns nil if c must first wait for readers, or
// for a writer that took the lock before the queue began.
func (o *Order[T]) admit(c *Call[T]) *Call[T] {
	switch {
	case o.holding&noSeat != 0, o.readers > 0 && !c.Shared:
		return nil
	case c.Shared:
		o.readers++
	default:
		o.holding |= c.seat
	}
	o.Remove(c)
	return c
}

// seat gives the oldest calls that have no seat to a new cohort, or to the open one if the
// queue has outgrown that. No call is seated while an overtaken cohort waits, so an
// algorithm's bound on overtaking, which is by seat, also holds by goroutine.
func (o *Order[T]) seat() {
	if o.overtaken != 0 {
		o.room = 0
		return
	}
	c := o.calls.tail
	if o.waiting == 0 || c.seat != noSeat {
		return
	}
	round := o.config.Rounds * o.waiting
	if o.size == 0 || o.size >= round {
		if !o.mayForm() {
			return
		}
		o.open = o.form()
		o.formed = min(o.formed+1, o.config.Alone)
		o.size = 0
	}
	o.room = 1
	if o.formed == o.config.Alone {
		o.room = max(o.config.Largest, round)
		o.size += o.room
	}
	for c != o.calls.head && c.prev.seat == noSeat {
		c = c.prev
	}
	for ; c != nil && o.room > 0; c = c.next {
		c.seat = o.open
		o.room--
	}
}

// firstOf returns the oldest call of a cohort that has entered, or nil. If the algorithm
// has let that cohort overtake others, firstOf moves their calls behind its own.
func (o *Order[T]) firstOf(s seats) *Call[T] {
	c := o.calls.head
	if c != nil && c.seat != s && (o.overtaken != 0 || o.entered != s) {
		for range o.waiting {
			next := c.next
			if c.seat != s {
				o.calls.Remove(c)
				o.calls.Push(c)
			}
			c = next
		}
		c = o.calls.head
	}
	if c == nil || c.seat != s {
		return nil
	}
	return c
}
