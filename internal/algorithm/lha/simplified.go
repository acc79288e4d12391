package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Simplified builds the variant with 1+turnBits safe bits a thread. Its proof
// needs three turn bits or more.
//
// It has the parts of the four-bit algorithm, with two changes. The claim bit marks the
// doorway too. And a thread keeps its turn bit up until it leaves, and goes round three or
// more of them, which does the work of steps 35-36 there.
//
// W. H. Hesselink, "Verifying a simplification of mutual exclusion by
// Lycklama-Hadzilacos", Acta Informatica 50(3) (2013). The step numbers are
// those of its Fig. 2.
func Simplified(turnBits int) algorithm.Spec {
	return algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
		a := new(simplified)
		a.init(mem, n, turnBits)
		return a
	}}
}

type simplified struct{ common }

func (a *simplified) Step(p int) algorithm.Status {
	t := a.thread(p)
	switch t.stage {
	case idle:
		a.claims.StoreFenced(p, true)        // 22: or we could copy a turn bit whose owner misses us, and reuses it
		a.turns.Collect(t.copied)            // 23
		a.turns.Store(a.turnBit(p, t), true) // 24
		a.claims.Store(p, false)             // 25
		// The doorway must end with a fence. With nobody to wait for, that of step 28 will do.
		if !t.copied.Empty() {
			a.mem.Fence() // or a later arrival could miss our turn bit, and pass us
			t.stage = awaitingTurns
			return algorithm.Moved
		}
		fallthrough

	case awaitingTurns:
		// A thread that has fallen through is still idle, and has an empty copy.
		if t.stage == awaitingTurns && !awaitAll(&a.turns, t.copied) { // 26-27
			return algorithm.Blocked
		}
		fallthrough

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

func (a *simplified) Leave(p int) {
	t := a.thread(p)
	a.claims.Store(p, false)              // 34
	a.turns.Store(a.turnBit(p, t), false) // 35
	a.nextTurn(t)
	t.stage = idle
}
