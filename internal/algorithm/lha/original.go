package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Original builds the five-bit algorithm of Lycklama and Hadzilacos, as the
// paper cited at Simplified describes it. That paper does not verify it. The step
// numbers follow its Fig. 2.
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

func (a *original) Arrive(p int) {
	t := a.thread(p)
	a.inDoorway.Store(p, true) // 22
	a.mem.Fence()              // or a rival could miss us, and bring its counter round to our copy
	a.turns.Collect(t.copied)  // 23
	t.nextBit = 1 - t.nextBit  // 24a
	bit := a.turnBit(p, t)
	a.turns.Store(bit, !t.copied.Has(bit)) // 24b
	a.competing.Store(p, true)             // 24c
	a.inDoorway.Store(p, false)            // 25
	a.mem.Fence()                          // or a later arrival could copy our old counter, and pass us
	t.stage = awaitingTurns
}

func (a *original) Step(p int) algorithm.Status {
	t := a.thread(p)
	if t.stage == awaitingTurns {
		return a.awaitCounters(p, t)
	}
	if status := a.compete(p, t); t.stage != excluded { // 28-32
		return status
	}
	return algorithm.Entered // 33
}

func (a *original) awaitCounters(p int, t *thread) algorithm.Status {
	for ; int(t.rival) < a.n; t.rival++ { // 26
		q := int(t.rival)
		if q != p && (a.inDoorway.Load(q) || a.competing.Load(q) && a.counterUnchanged(t, q)) { // 27
			return algorithm.Blocked
		}
		t.copied.Remove(2 * q)
		t.copied.Remove(2*q + 1)
	}
	t.stage, t.rival = claiming, 0
	return algorithm.Moved
}

func (a *original) counterUnchanged(t *thread, q int) bool {
	return t.copied.Has(2*q) == a.turns.Load(2*q) && t.copied.Has(2*q+1) == a.turns.Load(2*q+1)
}

func (a *original) Leave(p int) {
	a.claims.Store(p, false)    // 34
	a.competing.Store(p, false) // 35
	a.thread(p).stage = idle
}
