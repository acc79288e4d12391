package world

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// World is one state of the threads and the memory.
type World struct {
	*Rules
	Lock *thread.Instance // for its registers

	Values []uint64
	Each   []Thread
	Passes []Pass // by pair of threads, if an order property is checked

	program Program
}

// Thread is a thread's part of a World.
type Thread struct {
	ID     int
	Op     *thread.Op
	Node   int // in its automaton, if the program is learned
	Write  Write
	Buffer *Buffer
}

// Write says whether a thread is between the steps of a write that flickers.
type Write uint8

// A write of a MultiSafe register has Clashed if it has overlapped another. One of a
// MultiRegular register has a step in the middle, after which it has TakenEffect.
const (
	NotWriting Write = iota
	Writing
	Clashed
	TakenEffect
)

// Move is one choice of the scheduler.
type Move struct {
	Thread int
	Kind   MoveKind

	// Content is what Garbage puts where. For a Step, Value is what a flickered
	// read returns, or what a write that has Clashed leaves.
	thread.Content
}

// MoveKind is the kind of a Move.
type MoveKind uint8

// A fair run must take a move of the first two kinds if it stays possible. The others need never happen.
const (
	Step    MoveKind = iota // the thread takes its Op
	Flush                   // its oldest buffered store reaches the memory
	Crash                   // it fails
	Garbage                 // a register of a failed thread changes
)

// New returns the first state of a program.
func (r *Rules) New(lock *thread.Instance, code Program) *World {
	w := &World{Rules: r, Lock: lock, program: code, Each: make([]Thread, r.Threads)}
	if r.Properties&Order != 0 {
		w.Passes = make([]Pass, r.Threads*r.Threads)
	}
	for id := range w.Each {
		w.Each[id] = Thread{ID: id, Buffer: &r.empty}
		code.Start(&w.Each[id], false)
	}
	w.adoptRegisters()
	return w
}

// adoptRegisters makes space for those that the lock has made since the last call.
func (w *World) adoptRegisters() {
	if n := len(w.Values); n < len(w.Lock.Initial) {
		w.Values = append(w.Values, w.Lock.Initial[n:]...)
		w.Lock.Adopted = len(w.Values)
	}
}

// CopyFrom makes w the same state as another. It works only with automata, since real code cannot be copied.
func (w *World) CopyFrom(other *World) {
	copy(w.Values, other.Values)
	copy(w.Each, other.Each)
	copy(w.Passes, other.Passes)
}

// writer returns a thread other than t whose write to register r is in progress.
func (w *World) writer(t *Thread, r int) *Thread {
	for i := range w.Each {
		if other := &w.Each[i]; other.Write != NotWriting && other.Op.Register == r && other != t {
			return other
		}
	}
	return nil
}

// Flickers reports whether a read of register r has a choice of values.
func (w *World) Flickers(r int) bool {
	return w.writer(nil, r) != nil || w.Lock.Specs[r].Kind == sim.Coin
}

// Visible returns what t would read in register r, if r does not flicker.
func (w *World) Visible(t *Thread, r int) uint64 {
	for i := len(t.Buffer.Stores) - 1; i >= 0; i-- {
		if store := t.Buffer.Stores[i]; store.Register == r {
			return store.Value
		}
	}
	return w.Values[r]
}

// Scrambles reports whether t's next step ends the last of some writes that have
// clashed, and so leaves any value.
func (w *World) Scrambles(t *Thread) bool {
	return t.Write == Clashed && w.writer(t, t.Op.Register) == nil
}

// TakesEffect reports whether t's next step is the middle one of a write.
func (w *World) TakesEffect(t *Thread) bool {
	return t.Write == Writing && w.Lock.Specs[t.Op.Register].Kind == sim.MultiRegular
}

// CanStep reports whether t can take its Op now.
func (w *World) CanStep(t *Thread) bool {
	switch t.Op.Kind {
	case thread.Store:
		full := len(t.Buffer.Stores) == MaxBuffered
		w.Overflowed = w.Overflowed || full
		return !full
	case thread.Update, thread.Fence:
		return len(t.Buffer.Stores) == 0
	default:
		return t.Op.Kind < thread.Done
	}
}

// AppendSteps appends each way in which t can take its Op now.
func (w *World) AppendSteps(moves []Move, t *Thread) []Move {
	step := func(value uint64) Move { return Move{Thread: t.ID, Content: thread.Content{Value: value}} }
	r := t.Op.Register
	var writer *Thread
	if t.Op.Kind == thread.Load {
		writer = w.writer(t, r)
	}
	switch {
	case writer != nil && w.Lock.Specs[r].Kind.IsRegular():
		first := len(moves)
		moves = append(moves, step(w.Values[r]))
		for _, other := range w.Each {
			if other.Write != NotWriting && other.Op.Register == r && !slices.Contains(moves[first:], step(other.Op.Value)) {
				moves = append(moves, step(other.Op.Value))
			}
		}
	case writer != nil || w.Scrambles(t) || t.Op.Kind == thread.Load && w.Lock.Specs[r].Kind == sim.Coin:
		for value := range w.Lock.Specs[r].Max + 1 {
			moves = append(moves, step(value))
		}
	case w.CanStep(t):
		moves = append(moves, step(0))
	}
	return moves
}

// AppendMoves appends every move that is possible now.
func (w *World) AppendMoves(moves []Move) []Move {
	for id := range w.Each {
		t := &w.Each[id]
		moves = w.AppendSteps(moves, t)
		switch {
		case t.OwesFlush():
			// A failure that loses buffered stores is one that leaves other garbage.
			moves = append(moves, Move{Thread: id, Kind: Flush})
		case t.Op.Kind == thread.Recover:
			for _, r := range w.owned[id] {
				for value := range w.Lock.Specs[r].Max + 1 {
					if value != w.Values[r] {
						moves = append(moves, Move{id, Garbage, thread.Content{Register: r, Value: value}})
					}
				}
			}
		case w.Failures && t.Op.Kind != thread.Done:
			moves = append(moves, Move{Thread: id, Kind: Crash})
		}
	}
	return moves
}

// Apply makes move m, and returns what it broke, if anything.
func (w *World) Apply(m Move) *Violation {
	t := &w.Each[m.Thread]
	from := t.Op.Phase
	switch m.Kind {
	case Flush:
		oldest := t.Buffer.Stores[0]
		w.Values[oldest.Register], t.Buffer = oldest.Value, t.Buffer.withoutOldest(&w.empty)
	case Crash:
		t.Write = NotWriting
		w.program.Start(t, true)
	case Garbage:
		w.Values[m.Register] = m.Value
	default:
		if v := w.step(t, m.Value); v != nil {
			return v
		}
	}
	if t.Op.Kind == thread.Panicked {
		return &Violation{Reason: fmt.Sprintf("thread %d panicked: %s", t.ID, t.Op.Note)}
	}
	if t.Op.Phase != from {
		return w.observe(t, from)
	}
	return nil
}

func (w *World) step(t *Thread, outcome uint64) *Violation {
	switch r := t.Op.Register; t.Op.Kind {
	case thread.Load:
		w.program.Step(t, w.Read(t, outcome))
	case thread.Update:
		w.Values[r] = w.program.Step(t, w.Values[r])
	case thread.Store:
		switch {
		case t.Write == NotWriting:
			if v := w.beginStore(t); v != nil || t.Write != NotWriting {
				return v
			}
		case w.TakesEffect(t):
			w.Values[r], t.Write = t.Op.Value, TakenEffect
			return nil
		case w.Scrambles(t):
			w.Values[r] = outcome
		case t.Write != TakenEffect:
			w.Values[r] = t.Op.Value
		}
		t.Write = NotWriting
		fallthrough
	default:
		w.program.Step(t, 0)
	}
	w.adoptRegisters()
	return nil
}

// Read returns what t's load or update reads.
func (w *World) Read(t *Thread, outcome uint64) uint64 {
	if w.Flickers(t.Op.Register) {
		return outcome
	}
	return w.Visible(t, t.Op.Register)
}

func (w *World) beginStore(t *Thread) *Violation {
	r := t.Op.Register
	kind := w.Lock.Specs[r].Kind
	if w.Failures && kind.HasOneWriter() && !slices.Contains(w.owned[t.ID], r) {
		w.Owned++
		if w.owned == nil {
			w.owned = map[int][]int{}
		}
		w.owned[t.ID] = append(w.owned[t.ID], r)
	}
	if w.Memory == thread.StoreBuffers {
		t.Buffer = t.Buffer.with(thread.Content{Register: r, Value: t.Op.Value})
		return nil
	}
	if w.SplitsWrites(r) {
		t.Write = Writing
		if other := w.writer(t, r); other != nil && kind.HasOneWriter() {
			return &Violation{Reason: "overlapping writes to single-writer register " + w.Name(r)}
		} else if other != nil && kind == sim.MultiSafe {
			t.Write, other.Write = Clashed, Clashed
		}
	}
	// Unless it is Regular, nobody can read the old value any more. So states that
	// differ only in that become one.
	if t.Write == NotWriting || !kind.IsRegular() {
		w.Values[r] = t.Op.Value
	}
	return nil
}

// SplitsWrites reports whether a write to register r takes two steps.
func (w *World) SplitsWrites(r int) bool {
	return w.Memory == thread.Flickering && w.Lock.Specs[r].Kind != sim.Atomic
}

// Name returns a register's name, quoted if it would upset a terminal or columns.
func (w *World) Name(r int) string {
	name := w.Lock.Specs[r].Name
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(name)
	}
	return name
}
