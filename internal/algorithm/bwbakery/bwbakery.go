// Package bwbakery holds the steps of Taubenfeld's Black-White Bakery algorithm.
//
// It is Lamport's bakery with tickets of two colours, which keeps them small:
//
//   - The doorway, steps 22-29, never waits. A thread takes the present colour, and a ticket
//     one higher than any that it sees of that colour.
//   - Steps 30-34 wait for each rival that comes first: one of the same colour with a lower
//     ticket, or one of the other colour while that colour is the older.
//   - Step 36 switches the colour as the thread leaves, so new tickets start again from 1.
//
// The active set partic lets a thread pass over those that do not compete. The paper reads
// it in one step, and here that is a scan of n bits.
//
// W. H. Hesselink, "Correctness and concurrent complexity of the Black-White
// Bakery Algorithm", Formal Aspects of Computing 28 (2016). The algorithm is its
// Fig. 1, and the step numbers are those of Fig. 2.
package bwbakery

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the algorithm on the registers that its proof needs.
var Spec = On(Variant{Choosing: safemem.Atomic, Color: safemem.Atomic, Pair: safemem.Atomic})

// Variant says how the algorithm is built.
type Variant struct {
	// These are the kinds of the registers that the proof takes to be atomic.
	Choosing, Color, Pair safemem.Kind

	// SpareTickets widens pair, to see what else breaks once tickets pass n.
	SpareTickets int

	// NoActiveSet drops partic, as the paper allows for a small n.
	NoActiveSet bool
}

// On builds the algorithm on other registers, to find out what breaks.
func On(v Variant) algorithm.Spec {
	return algorithm.Spec{Package: "bwbakery", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		a := &machine{
			mem:      mem,
			active:   mem.Bits(safemem.Safe, "partic", n),
			choosing: mem.Bits(v.Choosing, "cho", n),
			color:    mem.Number(v.Color, "color", 1),
			pairs:    mem.Numbers(v.Pair, "pair", n, 2*(n+v.SpareTickets)+1),
			threads:  make([]thread, n),
		}
		if v.NoActiveSet {
			a.everyone = algorithm.NewSets(1, n)[0]
			a.everyone.Fill(n)
		}
		safemem.Pack(&a.active, &a.choosing)
		for p, set := range algorithm.NewSets(n, n) {
			a.threads[p].rivals = set
		}
		return a
	}}
}

type machine struct {
	mem      *safemem.Memory
	active   safemem.Bits     // partic
	choosing safemem.Bits     // cho
	color    safemem.Number   // color
	pairs    []safemem.Number // pair: 2*ticket + color, so a ticket past n panics
	threads  []thread
	everyone algorithm.Set // stands in for the active set if that is dropped; otherwise nil
}

// thread is a thread's private state.
type thread struct {
	stage  stage
	pair   int32         // 2*lev + mcol
	rivals algorithm.Set // what is left of set1, then of set2
	_      algorithm.Apart
}

// stage is the step that a thread takes next. Those from 31 on are for the first of its rivals.
type stage uint8

const (
	idle               stage = iota // 22-29
	awaitingChoice                  // 30-32
	awaitingSameColor               // 33
	awaitingOtherColor              // 34
)

func split(pair int) (ticket, color int) { return pair >> 1, pair & 1 }

func (a *machine) Step(p int) algorithm.Status {
	t := &a.threads[p]
	switch t.stage {
	case idle:
		a.setActive(p, true)            // 22
		a.choosing.StoreFenced(p, true) // 23: or a rival could miss us while we miss its ticket
		a.readActiveSet(t.rivals)       // 24
		t.rivals.Remove(p)
		color, ticket := a.color.Load(), 1                            // 25
		for q, ok := t.rivals.First(); ok; q, ok = t.rivals.First() { // 26
			t.rivals.Remove(q)
			theirTicket, theirColor := split(a.pairs[q].Load())
			if theirColor == color && ticket <= theirTicket {
				ticket = theirTicket + 1
			}
		}
		t.pair = int32(2*ticket + color)
		a.pairs[p].Store(int(t.pair))    // 27
		a.choosing.StoreFenced(p, false) // 28: or we could miss a rival that misses our ticket
		a.readActiveSet(t.rivals)        // 29
		t.rivals.Remove(p)
		t.stage = awaitingChoice

	case awaitingChoice:
		q, anyLeft := t.rivals.First() // 30
		if !anyLeft {
			return algorithm.Entered // 35
		}
		if a.choosing.Load(q) { // 31
			return algorithm.Blocked
		}
		_, color := split(int(t.pair))
		_, theirColor := split(a.pairs[q].Load()) // 32
		t.stage = awaitingOtherColor
		if theirColor == color {
			t.stage = awaitingSameColor
		}

	case awaitingSameColor:
		q, _ := t.rivals.First()
		ticket, color := split(int(t.pair))
		theirTicket, theirColor := split(a.pairs[q].Load())
		passed := theirTicket == 0 || theirColor != color || ticket < theirTicket || ticket == theirTicket && p < q // 33
		if !passed {
			return algorithm.Blocked
		}
		t.rivals.Remove(q)
		t.stage = awaitingChoice

	case awaitingOtherColor:
		q, _ := t.rivals.First()
		_, color := split(int(t.pair))
		theirTicket, theirColor := split(a.pairs[q].Load())
		passed := theirTicket == 0 || theirColor == color || a.color.Load() != color // 34
		if !passed {
			return algorithm.Blocked
		}
		t.rivals.Remove(q)
		t.stage = awaitingChoice
	}
	return algorithm.Moved
}

func (a *machine) Leave(p int) {
	t := &a.threads[p]
	_, color := split(int(t.pair))
	a.color.Store(1 - color) // 36
	a.pairs[p].Store(color)  // 37
	a.setActive(p, false)    // 38
	t.stage, t.pair = idle, 0
}

func (a *machine) setActive(p int, active bool) {
	if a.everyone == nil {
		a.active.Store(p, active)
	}
}

func (a *machine) readActiveSet(into algorithm.Set) {
	if a.everyone == nil {
		a.active.Collect(into)
	} else {
		copy(into, a.everyone)
	}
}
