// Package bwbakery holds the steps of Taubenfeld's Black-White Bakery algorithm.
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
var Spec = On(Kinds{Choosing: safemem.Atomic, Color: safemem.Atomic, Pair: safemem.Atomic})

// Kinds picks the kinds of the registers that the proof takes to be atomic.
type Kinds struct {
	Choosing, Color, Pair safemem.Kind

	// SpareTickets widens pair, to see what else breaks once tickets pass n.
	SpareTickets int

	// NoActiveSet drops partic, as the paper allows for a small n.
	NoActiveSet bool
}

// On builds the algorithm on other registers, to find out what breaks.
func On(kinds Kinds) algorithm.Spec {
	return algorithm.Spec{Package: "bwbakery", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		a := &machine{
			mem:      mem,
			everyone: kinds.NoActiveSet,
			active:   mem.Bits(safemem.Safe, "partic", n),
			choosing: mem.Bits(kinds.Choosing, "cho", n),
			color:    mem.Number(kinds.Color, "color", 1),
			pairs:    mem.Numbers(kinds.Pair, "pair", n, 2*(n+kinds.SpareTickets)+1),
			threads:  make([]thread, n),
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
	everyone bool // is taken to be active
}

// thread is a thread's private state.
type thread struct {
	stage  stage
	pair   int32         // 2*lev + mcol
	rivals algorithm.Set // what is left of set1, then of set2
	_      algorithm.Apart
}

// stage is the wait that a thread is in, for the first of its rivals.
type stage uint8

const (
	awaitingChoice     stage = iota // 31
	awaitingSameColor               // 33
	awaitingOtherColor              // 34
)

func split(pair int) (ticket, color int) { return pair >> 1, pair & 1 }

func (a *machine) Arrive(p int) {
	t := &a.threads[p]
	a.setActive(p, true)               // 22
	a.choosing.StoreFenced(p, true)    // 23: or a rival could miss us while we miss its ticket
	a.collectRivals(p, t)              // 24
	color, ticket := a.color.Load(), 1 // 25
	for q, ok := t.rivals.First(); ok; q, ok = t.rivals.First() {
		if theirTicket, theirColor := split(a.pairs[q].Load()); theirColor == color && ticket <= theirTicket { // 26
			ticket = theirTicket + 1
		}
		t.rivals.Remove(q)
	}
	t.pair = int32(2*ticket + color)
	a.pairs[p].Store(int(t.pair))    // 27
	a.choosing.StoreFenced(p, false) // 28: or we could miss a rival that misses our ticket
	a.collectRivals(p, t)            // 29
}

func (a *machine) setActive(p int, active bool) {
	if !a.everyone {
		a.active.Store(p, active)
	}
}

func (a *machine) collectRivals(p int, t *thread) {
	if a.everyone {
		t.rivals.Fill(len(a.threads))
	} else {
		a.active.Collect(t.rivals)
	}
	t.rivals.Remove(p)
}

func (a *machine) Step(p int) algorithm.Status {
	t := &a.threads[p]
	q, ok := t.rivals.First() // 30
	if !ok {
		return algorithm.Entered // 35
	}
	ticket, color := split(int(t.pair))
	if t.stage == awaitingChoice {
		if a.choosing.Load(q) { // 31
			return algorithm.Blocked
		}
		t.stage = awaitingOtherColor
		if _, theirColor := split(a.pairs[q].Load()); theirColor == color { // 32
			t.stage = awaitingSameColor
		}
	}
	theirTicket, theirColor := split(a.pairs[q].Load())
	var passed bool
	if t.stage == awaitingSameColor {
		passed = theirTicket == 0 || theirColor != color || ticket < theirTicket || ticket == theirTicket && p < q // 33
	} else {
		passed = theirTicket == 0 || theirColor == color || a.color.Load() != color // 34
	}
	if !passed {
		return algorithm.Blocked
	}
	t.rivals.Remove(q)
	t.stage = awaitingChoice
	return algorithm.Moved
}

func (a *machine) Leave(p int) {
	t := &a.threads[p]
	_, color := split(int(t.pair))
	a.color.Store(1 - color) // 36
	a.pairs[p].Store(color)  // 37
	a.setActive(p, false)    // 38
	t.pair = 0
}
