// Package cohort decides who holds a lock next. It knows no goroutine, clock or
// parking. Two words describe it:
//
//   - A seat is one of the algorithm's thread numbers.
//   - A cohort is a run of calls, in order of arrival, that share a seat and make
//     one passage of the algorithm. Inside it the lock goes from each call
//     straight to the next.
//
// The algorithm alone excludes and orders the cohorts.
package cohort

import (
	"iter"
	"math/rand/v2"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Order is the holders of one lock, and the calls that wait for it. Its methods are
// called one at a time. After a change the caller calls Grant and NextStep until
// neither has anything left.
type Order[T any] struct {
	waiting int

	holding seats      // those with a call that holds the lock for writing
	open    *cohort[T] // the youngest cohort, until it has no call left inside
	formed  int        // cohorts since Begin, up to Config.Alone

	// overtaken are the cohorts that a younger one has entered before. Until they
	// have entered too, no call is seated. So an algorithm's bound on overtaking,
	// which is by seat, also holds by goroutine.
	overtaken seats

	taken   seats // those that have a cohort
	entered seats // of those, the ones that the algorithm has let in
	due     seats // those that may be able to take a step
	running seats // those with a Step that has not ended

	outside  Holders // those that are in no cohort: readers, and whoever held at Begin
	unseated List[T] // calls that are in no cohort yet
	config   Config
	cohorts  [numSeats]cohort[T]
	machine  algorithm.Machine
}

// cohort is the calls in one seat.
type cohort[T any] struct {
	List[T]       // those that still wait
	size    int   // all that have joined
	older   seats // the cohorts that were competing when it formed, and still are
	phase   phase
}

// Holders says who holds a lock.
type Holders struct {
	Writer  bool
	Readers uint64
}

func (h Holders) allow(shared bool) bool { return !h.Writer && (shared || h.Readers == 0) }

// Config says how an Order groups its calls.
type Config struct {
	// Alone is how many of the first calls get a cohort each, if seats are free, so
	// that the algorithm itself orders a short queue.
	Alone int

	// A cohort takes up to Largest calls, or Rounds for each waiting call if that is more.
	Largest, Rounds int

	// Shuffle varies the order in which seats are stepped. In a fixed order they fall
	// into a rhythm, in which reads may never overlap writes.
	Shuffle bool

	random *rand.Rand
}

// Init makes o run spec's algorithm on mem.
func (o *Order[T]) Init(spec *algorithm.Spec, mem *safemem.Memory, config Config) {
	if config.Shuffle {
		config.random = rand.New(new(rand.PCG))
	}
	o.config = config
	o.machine = spec.New(mem, numSeats)
}

// Begin starts a use of o, which must be Idle.
func (o *Order[T]) Begin(h Holders) {
	o.outside = h
	o.formed = 0
}

// End returns the holders once no call waits, and forgets them. The cohorts may still
// have steps to take.
func (o *Order[T]) End() Holders {
	h := o.outside
	h.Writer = h.Writer || o.holding != 0
	o.holding = 0
	return h
}

// Len returns the number of calls that wait.
func (o *Order[T]) Len() int { return o.waiting }

// Idle reports whether no call waits, and every cohort has left.
func (o *Order[T]) Idle() bool { return o.waiting == 0 && o.taken == 0 }

// Readers returns the number of holds for reading.
func (o *Order[T]) Readers() uint64 { return o.outside.Readers }

// Add gives c its place, and reports whether Grant or NextStep may now have work.
func (o *Order[T]) Add(c *Call[T]) (changed bool) {
	o.waiting++
	if o.unseated.head == nil && o.joinable() {
		o.open.size++
		o.open.Push(c)
		return false
	}
	o.unseated.Push(c)
	return !o.lone()
}

// Remove takes away the place of c.
func (o *Order[T]) Remove(c *Call[T]) {
	c.list.Remove(c)
	o.waiting--
}

func (o *Order[T]) joinable() bool {
	return o.open != nil && o.open.size < max(o.config.Largest, o.config.Rounds*o.waiting) &&
		o.overtaken == 0 && (o.formed == o.config.Alone || o.taken == allSeats)
}

// lone reports whether one call waits, with no rival for the algorithm to set it against.
func (o *Order[T]) lone() bool { return o.waiting == 1 && o.taken == 0 }

// seat moves unseated calls into cohorts. Cohorts pass their doorways one at a
// time, so a first-come-first-served algorithm keeps the order of arrival.
func (o *Order[T]) seat() {
	for c := o.unseated.head; c != nil; c = o.unseated.head {
		if !o.joinable() {
			if o.taken == allSeats || o.overtaken != 0 || o.open != nil && o.open.phase == arriving {
				return
			}
			o.form()
		}
		o.unseated.Remove(c)
		o.open.size++
		o.open.Push(c)
	}
}

// form opens a cohort. It looks for a seat against the order in which seats are
// stepped, so nothing but the algorithm can keep cohorts in order.
func (o *Order[T]) form() {
	p := 0
	for o.taken&seat(p) != 0 {
		p = (p + numSeats - 1) % numSeats
	}
	o.cohorts[p] = cohort[T]{older: o.competing(), phase: arriving}
	o.open = &o.cohorts[p]
	o.taken |= seat(p)
	o.due |= seat(p)
	o.formed = min(o.formed+1, o.config.Alone)
}

// PassOn hands a hold for writing to the next writer, if that changes nothing else: to
// one in the holder's cohort, or to a lone one. Otherwise it returns nil.
func (o *Order[T]) PassOn() *Call[T] {
	var from *List[T]
	switch {
	case o.holding != 0:
		from = &o.cohorts[o.holding.first()].List
	case o.outside.Writer && o.lone():
		from = &o.unseated
	default:
		return nil
	}
	c := from.head
	if c == nil || c.Shared {
		return nil
	}
	from.Remove(c)
	o.waiting--
	return c
}

// Release ends one hold, and reports false if there is none of that kind.
func (o *Order[T]) Release(shared bool) bool {
	switch {
	case shared && o.outside.Readers > 0:
		o.outside.Readers--
	case !shared && o.holding != 0:
		o.holding &= o.holding - 1 // it has one member, unless the algorithm is broken
	case !shared && o.outside.Writer:
		o.outside.Writer = false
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
	o.outside.Readers++
	return true
}

// Grant makes a holder of a call whose turn has come, and returns it, or nil. It
// keeps no cohort from another: that is the algorithm's job.
func (o *Order[T]) Grant() *Call[T] {
	if o.lone() {
		return o.admit(o.unseated.head, 0)
	}
	o.seat()
	for ready := o.entered &^ o.holding; ready != 0; ready &= ready - 1 {
		p := ready.first()
		if o.cohorts[p].head == nil {
			o.finish(p)
		} else if c := o.admit(o.cohorts[p].head, seat(p)); c != nil {
			return c
		}
	}
	return nil
}

// admit returns nil if c, which is in that seat or none, must wait for the holders outside.
func (o *Order[T]) admit(c *Call[T], seat seats) *Call[T] {
	switch {
	case !o.outside.allow(c.Shared):
		return nil
	case c.Shared:
		o.outside.Readers++
	case seat == 0:
		o.outside.Writer = true
	default:
		o.holding |= seat
	}
	o.Remove(c)
	return c
}

// Next guesses which call will be served next, or returns nil.
func (o *Order[T]) Next() *Call[T] {
	if o.entered != 0 && o.cohorts[o.entered.first()].head != nil {
		return o.cohorts[o.entered.first()].head
	}
	for rest := o.competing(); rest != 0; rest &= rest - 1 {
		if c := &o.cohorts[rest.first()]; c.older == 0 {
			return c.head
		}
	}
	return o.unseated.head
}

// All yields the caller of each call that waits.
func (o *Order[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, c := range [...]*Call[T]{o.cohorts[0].head, o.cohorts[1].head, o.cohorts[2].head, o.unseated.head} {
			for ; c != nil; c = c.next {
				if !yield(c.Caller) {
					return
				}
			}
		}
	}
}
