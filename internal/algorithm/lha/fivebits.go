package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// FiveBits builds the variant of Simplified(3) that marks the doorway with a
// bit of its own. A thread notes who is in the doorway as it comes, and waits for those to
// have left it before it waits for the turn bits. It is Fig. 6 of the same paper, and has
// its step numbers.
var FiveBits = algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
	a := &fiveBits{inDoorway: mem.Bits(safemem.Safe, "dw", n), seenInDoorway: algorithm.NewSets(n, n)}
	a.init(mem, n, 3, &a.inDoorway)
	return a
}}

type fiveBits struct {
	common
	inDoorway     safemem.Bits    // dw
	seenInDoorway []algorithm.Set // dwcopy, private to each thread
}

func (a *fiveBits) Step(p int) algorithm.Status {
	t := a.thread(p)
	switch t.stage {
	case idle:
		a.mem.Fence()                           // or a rival could copy the turn bit of our last passage unseen, and wait on its next use
		a.inDoorway.Collect(a.seenInDoorway[p]) // 19
		a.inDoorway.StoreFenced(p, true)        // 20: or we could copy a turn bit whose owner misses us, and reuses it
		a.turns.Collect(t.copied)               // 21
		a.turns.Store(a.turnBit(p, t), true)    // 22
		a.inDoorway.Store(p, false)             // 23
		a.mem.Fence()                           // or a later arrival could miss our turn bit, and pass us
		t.stage = awaitingDoorways
		return algorithm.Moved

	case awaitingDoorways:
		if !awaitAll(&a.inDoorway, a.seenInDoorway[p]) { // 24-25
			return algorithm.Blocked
		}
		t.stage = awaitingTurns
		fallthrough

	case awaitingTurns:
		if !awaitAll(&a.turns, t.copied) { // 26-27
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

func (a *fiveBits) Leave(p int) {
	t := a.thread(p)
	a.claims.Store(p, false)              // 34
	a.turns.Store(a.turnBit(p, t), false) // 35
	a.nextTurn(t)
	t.stage = idle
}
