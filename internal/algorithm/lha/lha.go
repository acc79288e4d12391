// Package lha holds the steps of Aravind's reduction of the algorithm of
// Lycklama and Hadzilacos, and of its relatives.
//
// W. H. Hesselink, "Mutual exclusion by four shared bits with not more than
// quadratic complexity", Science of Computer Programming 102 (2015). The algorithm
// is its Fig. 2, and the step numbers are those of Figs. 4 and 5.
//
// This file has steps 22 to 38 in order. The variants share those that are
// methods of common.
package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the four-bit algorithm.
var Spec = algorithm.Spec{Package: "lha", New: func(mem *safemem.Memory, n int) algorithm.Machine {
	return newFourBits(mem, n)
}}

// fourBits is first-come-first-served with four safe bits a thread.
type fourBits struct {
	common
	inDoorway safemem.Bits // dw
}

func newFourBits(mem *safemem.Memory, n int) *fourBits {
	a := &fourBits{inDoorway: mem.Bits(safemem.Safe, "dw", n)}
	a.init(mem, n, 2, &a.inDoorway)
	return a
}

func (a *fourBits) Arrive(p int) { a.doorway(p, &a.inDoorway, true) }

// doorway is marked in inDoorway while it lasts. If mayClaim, steps 26-27 come next.
func (a *common) doorway(p int, inDoorway *safemem.Bits, mayClaim bool) {
	t := a.thread(p)
	inDoorway.StoreFenced(p, true)       // 22: or we could copy a turn bit whose owner misses us, and reuses it
	a.turns.Collect(t.copied)            // 23
	a.turns.Store(a.turnBit(p, t), true) // 24
	inDoorway.Store(p, false)            // 25
	if mayClaim && t.copied.Empty() {
		a.claim(p, t) // with nobody to wait for at 26, the fence of step 28 serves the doorway too
		return
	}
	a.mem.Fence() // or a later arrival could miss our turn bit, and pass us
	t.stage = awaitingTurns
}

func (a *common) awaitTurns(t *thread) algorithm.Status {
	a.turns.Retain(t.copied) // 26-27
	if !t.copied.Empty() {
		return algorithm.Blocked
	}
	t.stage = claiming
	return algorithm.Moved
}

// claim starts the one-bit algorithm of Burns and Lamport.
func (a *common) claim(p int, t *thread) {
	a.claims.StoreFenced(p, true)        // 28: or two threads could each miss the other's claim
	if q := a.claims.Find(0, p); q < p { // 29
		a.claims.Store(p, false) // 30
		t.stage, t.rival = yielding, int32(q)
	} else {
		t.stage, t.rival = awaitingHigher, int32(p+1)
	}
}

// compete takes a thread on from awaitingTurns towards excluded.
func (a *common) compete(p int, t *thread) algorithm.Status {
	switch {
	case t.stage == awaitingTurns:
		return a.awaitTurns(t)
	case t.stage == claiming, t.stage == yielding && !a.claims.Load(int(t.rival)): // 31
		a.claim(p, t)
	case t.stage == awaitingHigher && t.reached(a.claims.Find(int(t.rival), a.n), a.n): // 32-33
		t.stage = excluded
	default:
		return algorithm.Blocked
	}
	return algorithm.Moved
}

func (a *fourBits) Step(p int) algorithm.Status {
	t := a.thread(p)
	status := a.compete(p, t)
	if t.stage == excluded {
		a.turns.StoreFenced(a.turnBit(p, t), false) // 34: or a rival could copy our turn bit unseen, and wait on its next use
		a.nextTurn(t)
		t.stage = awaitingDoorways
	}
	if t.stage == awaitingDoorways && t.reached(a.inDoorway.Find(int(t.rival), a.n), a.n) { // 35-36
		t.stage = entered
	}
	if t.stage == entered {
		return algorithm.Entered // 37
	}
	return status
}

func (a *fourBits) Leave(p int) {
	a.claims.Store(p, false) // 38
	a.thread(p).stage = idle
}
