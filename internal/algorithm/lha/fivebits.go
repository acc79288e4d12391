package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// FiveBits builds the variant of Simplified(3) that marks the doorway with a
// bit of its own. It is Fig. 6 of the same paper, and has its step numbers.
var FiveBits = algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
	a := &fiveBits{inDoorway: mem.Bits(safemem.Safe, "dw", n), seenInDoorway: algorithm.NewSets(n, n)}
	a.init(mem, n, 3, &a.inDoorway)
	return a
}}

type fiveBits struct {
	simplified
	inDoorway     safemem.Bits    // dw
	seenInDoorway []algorithm.Set // dwcopy, private to each thread
}

func (a *fiveBits) Arrive(p int) {
	a.mem.Fence()                           // or a rival could copy the turn bit of our last passage unseen, and wait on its next use
	a.inDoorway.Collect(a.seenInDoorway[p]) // 19
	a.doorway(p, &a.inDoorway, false)       // 20-23
	a.thread(p).stage = awaitingDoorways
}

func (a *fiveBits) Step(p int) algorithm.Status {
	t := a.thread(p)
	if t.stage != awaitingDoorways {
		return a.simplified.Step(p) // 26-33
	}
	if a.inDoorway.Retain(a.seenInDoorway[p]); !a.seenInDoorway[p].Empty() { // 24-25
		return algorithm.Blocked
	}
	t.stage = awaitingTurns
	return algorithm.Moved
}
