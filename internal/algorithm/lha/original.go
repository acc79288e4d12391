package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Original builds the five-bit algorithm of Lycklama and Hadzilacos, as the
// paper cited at Simplified describes it. That paper does not verify it. The step
// numbers follow its Fig. 2.
//
// A thread's two turn bits are a counter, which it advances in each doorway. It copies all
// the counters there, and then waits for each other thread to stop competing or to advance
// its own. The one-bit algorithm of Burns and Lamport follows, as in the other variants.
var Original = algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
	a := &original{inDoorway: mem.Bits(safemem.Safe, "dw", n), competing: mem.Bits(safemem.Safe, "v", n)}
	a.init(mem, n, 2, &a.inDoorway, &a.competing)
	return a
}}

// original uses each thread's two turn bits as a Gray counter.
type original struct {
	common
	inDoorway safemem.Bits // dw
	competing safemem.Bits // v
}

func (a *original) Step(p int) algorithm.Status {
	t := a.thread(p)
	switch t.stage {
	case idle:
		a.inDoorway.StoreFenced(p, true) // 22: or a rival could miss us, and bring its counter round to our copy
		a.turns.Collect(t.copied)        // 23
		t.nextBit = 1 - t.nextBit        // 24a
		bit := a.turnBit(p, t)
		a.turns.Store(bit, !t.copied.Has(bit)) // 24b
		a.competing.Store(p, true)             // 24c
		a.inDoorway.StoreFenced(p, false)      // 25: or a later arrival could copy our old counter, and pass us
		t.stage = awaitingTurns
		return algorithm.Moved

	case awaitingTurns:
		for ; t.rival < a.n; t.rival++ { // 26
			q := t.rival
			if q != p && (a.inDoorway.Load(q) || a.competing.Load(q) && a.counterUnchanged(t, q)) { // 27
				return algorithm.Blocked
			}
			t.copied.Remove(2 * q)
			t.copied.Remove(2*q + 1)
		}
		t.stage, t.rival = claiming, 0
		return algorithm.Moved

	case claiming:
		a.claims.StoreFenced(p, true) // 28: or two threads could each miss the other's claim
		lower := a.claims.Find(0, p)  // 29
		if lower == p {
			t.stage, t.rival = awaitingHigher, p+1
			return algorithm.Moved
		}
		a.claims.Store(p, false) // 30
		t.stage, t.rival = yielding, lower
		return algorithm.Moved

	case yielding:
		if a.claims.Load(t.rival) { // 31
			return algorithm.Blocked
		}
		t.stage, t.rival = claiming, 0 // goto 28
		return algorithm.Moved

	case awaitingHigher:
		t.rival = a.claims.Find(t.rival, a.n) // 32
		if t.rival < a.n {
			return algorithm.Blocked
		}
		t.stage, t.rival = entered, 0
	}
	return algorithm.Entered // 33
}

func (a *original) counterUnchanged(t *thread, q int) bool {
	return t.copied.Has(2*q) == a.turns.Load(2*q) && t.copied.Has(2*q+1) == a.turns.Load(2*q+1)
}

func (a *original) Leave(p int) {
	a.claims.Store(p, false)    // 34
	a.competing.Store(p, false) // 35
	a.thread(p).stage = idle
}
