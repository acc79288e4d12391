// Package lha holds the steps of Aravind's reduction of the algorithm of
// Lycklama and Hadzilacos, and of its relatives.
//
// W. H. Hesselink, "Mutual exclusion by four shared bits with not more than
// quadratic complexity", Science of Computer Programming 102 (2015).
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

func (a *fourBits) Arrive(p int) {
	a.takeTurn(p, &a.inDoorway) // 22-25
	if t := &a.threads[p]; t.copied.Empty() {
		a.claim(p, t) // 28-30: with nobody to wait for at 26, their fence serves the doorway too
	} else {
		a.mem.Fence() // or a later arrival could miss our turn bit, and pass us
	}
}

func (a *fourBits) Step(p int) algorithm.Status {
	t := &a.threads[p]
	status := a.compete(p, t) // 26-33
	if t.stage == excluded {
		a.dropTurn(p, t) // 34
		a.mem.Fence()    // or a rival could copy our turn bit unseen, and wait on its next use
		t.stage, status = awaitingDoorways, algorithm.Moved
	}
	if t.stage == awaitingDoorways && t.outwait(&a.inDoorway, a.n) { // 35-36
		t.stage = entered
	}
	if t.stage == entered {
		return algorithm.Entered // 37
	}
	return status
}

func (a *fourBits) Leave(p int) {
	a.claims.Store(p, false) // 38
	a.threads[p].stage = idle
}
