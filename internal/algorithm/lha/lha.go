// Package lha holds the steps of Aravind's reduction of the algorithm of
// Lycklama and Hadzilacos, and of its relatives.
//
// A thread passes three parts on its way in:
//
//   - The doorway, steps 22-25, never waits. The thread copies everyone's turn bits, which
//     tell it who came earlier, and then raises one of its own.
//   - Steps 26-27 wait until each bit in that copy has fallen. That gives the order of
//     arrival, but threads whose doorways overlapped may get past together.
//   - Steps 28-33 let only one of those in. They are the one-bit algorithm of Burns and
//     Lamport: a thread claims the lock, gives way to any lower number that claims it too,
//     and waits out the higher ones.
//
// Steps 34-36 then lower the turn bit. A thread uses its two turn bits alternately, and
// waits for every doorway to empty, so that nobody is left waiting on a bit's next use.
//
// W. H. Hesselink, "Mutual exclusion by four shared bits with not more than
// quadratic complexity", Science of Computer Programming 102 (2015). The algorithm
// is its Fig. 2, and the step numbers are those of Figs. 4 and 5. Each fence has a
// comment that says what would go wrong without it.
package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the four-bit algorithm.
var Spec = algorithm.Spec{Package: "lha", New: func(mem *safemem.Memory, n int) algorithm.Machine {
	return newFourBits(mem, n)
}}

// fourBits is first-come-first-served with four safe bits a thread. state.go has the
// registers cc and turn, and the private state.
type fourBits struct {
	common
	inDoorway safemem.Bits // dw
}

func newFourBits(mem *safemem.Memory, n int) *fourBits {
	a := &fourBits{inDoorway: mem.Bits(safemem.Safe, "dw", n)}
	a.init(mem, n, 2, &a.inDoorway)
	return a
}

func (a *fourBits) Step(p int) algorithm.Status {
	t := a.thread(p)
	status := algorithm.Blocked // until it has written a register
	switch t.stage {
	case idle:
		a.inDoorway.StoreFenced(p, true)     // 22: or we could copy a turn bit whose owner misses us, and reuses it
		a.turns.Collect(t.copied)            // 23
		a.turns.Store(a.turnBit(p, t), true) // 24
		a.inDoorway.Store(p, false)          // 25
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
		t.rival = a.claims.Find(t.rival, a.n) // 32-33
		if t.rival < a.n {
			return algorithm.Blocked
		}
		fallthrough

	case endingTurn:
		a.turns.StoreFenced(a.turnBit(p, t), false) // 34: or a rival could copy our turn bit unseen, and wait on its next use
		a.nextTurn(t)
		t.stage, t.rival = awaitingDoorways, 0
		status = algorithm.Moved
		fallthrough

	case awaitingDoorways:
		t.rival = a.inDoorway.Find(t.rival, a.n) // 35-36
		if t.rival < a.n {
			return status
		}
		t.stage, t.rival = entered, 0

	case recoveringDoorways, recoveringTurns: // see recovery.go
		panic("lha: a passage has begun before the thread's recovery has ended")
	}
	return algorithm.Entered // 37
}

func (a *fourBits) Leave(p int) {
	a.claims.Store(p, false) // 38
	a.thread(p).stage = idle
}
