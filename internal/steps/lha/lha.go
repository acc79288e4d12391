// Package lha holds the steps of Aravind's reduction of the algorithm of
// Lycklama and Hadzilacos, and of its relatives.
//
// W. H. Hesselink, "Mutual exclusion by four shared bits with not more than
// quadratic complexity", Science of Computer Programming 102 (2015).
package lha

import (
	"github.com/fairlock/fairlock/internal/machine"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the four-bit algorithm.
var Spec = machine.Spec{Package: "lha", New: func(mem *safemem.Memory, n int) machine.Algorithm {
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

func (a *fourBits) Arrive(p int) {
	a.takeTurn(p, &a.inDoorway) // 22-25
}

func (a *fourBits) Step(p int) machine.Status {
	t := &a.threads[p]
	switch t.stage {
	case awaitingTurns:
		return a.awaitTurns(t) // 26-27
	case excluded:
		a.dropTurn(p) // 34
		a.mem.Fence() // or a rival could copy our turn bit unseen, and wait on its next use
		t.stage = awaitingDoorways
		return machine.Moved
	case awaitingDoorways:
		if !t.outwait(&a.inDoorway, a.n) { // 35-36
			return machine.Blocked
		}
		t.stage = entered
		return machine.Entered
	case entered:
		return machine.Entered // 37
	default:
		return a.exclude(p, t) // 28-33
	}
}

func (a *fourBits) Leave(p int) {
	a.claims.Store(p, false) // 38
	a.threads[p].stage = idle
}
