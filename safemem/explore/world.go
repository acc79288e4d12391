package explore

import (
	"fmt"
	"slices"

	"github.com/fairlock/fairlock/internal/sim"
)

// world is one state of the threads and the memory. Its moves are the memory
// models, which all the searches share.
type world struct {
	search  *search
	lock    *instance // for its registers
	program program

	values  []uint64
	threads []thread
	passes  []pass // by pair of threads, if an order property is checked
}

type thread struct {
	id      int
	op      *op
	node    int  // in its automaton, if the program is learned
	writing bool // between the two steps of a flickering write
	buffer  *buffer
}

// move is one choice of the scheduler.
type move struct {
	thread  int
	kind    moveKind
	content // what garbage puts where; for a step, value is what a flickered read returns
}

type moveKind uint8

const (
	step    moveKind = iota // the thread takes its op
	flush                   // its oldest buffered store reaches the memory
	crash                   // it fails
	garbage                 // a register of a failed thread changes
)

// violation is a broken property, or a panic if property is 0.
type violation struct {
	property Property
	reason   string
}

func (s *search) newWorld(lock *instance, code program) *world {
	w := &world{search: s, lock: lock, program: code, threads: make([]thread, s.Threads)}
	if s.Properties&orderProperties != 0 {
		w.passes = make([]pass, s.Threads*s.Threads)
	}
	for id := range w.threads {
		w.threads[id] = thread{id: id, buffer: s.empty}
		code.start(&w.threads[id], false)
	}
	w.adoptRegisters()
	return w
}

// adoptRegisters makes space for those that the lock has made since the last call.
func (w *world) adoptRegisters() {
	if n := len(w.values); n < len(w.lock.initial) {
		w.values = append(w.values, w.lock.initial[n:]...)
	}
}

func (w *world) copyFrom(other *world) {
	copy(w.values, other.values)
	copy(w.threads, other.threads)
	copy(w.passes, other.passes)
}

// flickers reports whether a write to register r is in progress.
func (w *world) flickers(r int) bool {
	for i := range w.threads {
		if t := &w.threads[i]; t.writing && t.op.register == r {
			return true
		}
	}
	return false
}

// visible returns what t would read in register r, if r does not flicker.
func (w *world) visible(t *thread, r int) uint64 {
	for i := len(t.buffer.stores) - 1; i >= 0; i-- {
		if store := t.buffer.stores[i]; store.register == r {
			return store.value
		}
	}
	return w.values[r]
}

// outcomes returns the number of ways in which t can take its op now.
func (w *world) outcomes(t *thread) uint64 {
	switch r := t.op.register; t.op.kind {
	case opLoad:
		if w.flickers(r) {
			return w.lock.specs[r].Max + 1
		}
	case opStore:
		if len(t.buffer.stores) == maxBuffered {
			w.search.overflow = true
			return 0
		}
	case opUpdate, opFence:
		if len(t.buffer.stores) > 0 {
			return 0
		}
	case opDone, opPanicked:
		return 0
	default:
	}
	return 1
}

// appendMoves appends every move that is possible now.
func (w *world) appendMoves(moves []move) []move {
	for id := range w.threads {
		t := &w.threads[id]
		for outcome := range w.outcomes(t) {
			moves = append(moves, move{thread: id, content: content{value: outcome}})
		}
		switch {
		case len(t.buffer.stores) > 0:
			// A failure that loses buffered stores is one that leaves other garbage.
			moves = append(moves, move{thread: id, kind: flush})
		case t.op.kind == opRecover:
			for _, r := range w.search.owned[id] {
				for value := range w.lock.specs[r].Max + 1 {
					if value != w.values[r] {
						moves = append(moves, move{id, garbage, content{r, value}})
					}
				}
			}
		case w.search.Failures && t.op.kind != opDone:
			moves = append(moves, move{thread: id, kind: crash})
		}
	}
	return moves
}

// apply makes move m, and returns what it broke, if anything.
func (w *world) apply(m move) *violation {
	t := &w.threads[m.thread]
	from := t.op.phase
	switch m.kind {
	case flush:
		oldest := t.buffer.stores[0]
		w.values[oldest.register], t.buffer = oldest.value, t.buffer.withoutOldest(w.search.empty)
	case crash:
		t.writing = false
		w.program.start(t, true)
	case garbage:
		w.values[m.register] = m.value
	default:
		if v := w.step(t, m.value); v != nil {
			return v
		}
	}
	if t.op.kind == opPanicked {
		return &violation{reason: fmt.Sprintf("thread %d panicked: %s", t.id, t.op.note)}
	}
	if t.op.phase != from {
		return w.observe(t, from)
	}
	return nil
}

func (w *world) step(t *thread, outcome uint64) *violation {
	switch r := t.op.register; t.op.kind {
	case opLoad:
		w.program.step(t, w.read(t, outcome))
	case opUpdate:
		w.values[r] = w.program.step(t, w.values[r])
	case opStore:
		if t.writing {
			w.values[r], t.writing = t.op.value, false
		} else if v := w.beginStore(t); v != nil || t.writing {
			return v
		}
		fallthrough
	default:
		w.program.step(t, 0)
	}
	w.adoptRegisters()
	return nil
}

// read returns what t's load or update reads.
func (w *world) read(t *thread, outcome uint64) uint64 {
	if w.flickers(t.op.register) {
		return outcome
	}
	return w.visible(t, t.op.register)
}

// beginStore overwrites the old value at once even if the write flickers. Nobody
// can read it any more, so states that differ only in it become one.
func (w *world) beginStore(t *thread) *violation {
	s, r := w.search, t.op.register
	spec := &w.lock.specs[r]
	if s.Failures && spec.Kind == sim.Safe && !slices.Contains(s.owned[t.id], r) {
		s.owned[t.id] = append(s.owned[t.id], r)
	}
	if s.Memory == StoreBuffers {
		t.buffer = t.buffer.with(content{r, t.op.value})
		return nil
	}
	if spec.Kind == sim.Safe && w.flickers(r) {
		return &violation{reason: "overlapping writes to single-writer register " + printable(spec.Name)}
	}
	w.values[r], t.writing = t.op.value, w.splitsWrites(r)
	return nil
}

func (w *world) splitsWrites(r int) bool {
	return w.search.Memory == Flickering && w.lock.specs[r].Kind != sim.Atomic
}
