package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// The algorithms in this file leave out steps on purpose, to show that the
// checks can fail. No public package uses them.

// WithoutTurnWait skips steps 26-27, and so keeps no order.
var WithoutTurnWait = withStep(func(a *fourBits, p int, t *thread) algorithm.Status {
	clear(t.copied)
	return a.Step(p)
})

// WithoutClaims skips steps 29-33, and so does not exclude.
var WithoutClaims = withStep(func(a *fourBits, p int, t *thread) algorithm.Status {
	if t.stage == yielding || t.stage == awaitingHigher { // whatever step 29 has found
		t.stage, t.rival = endingTurn, 0
	}
	return a.Step(p)
})

// WithoutDoorwayWait skips steps 35-36, and so can deadlock.
var WithoutDoorwayWait = withStep(func(a *fourBits, p int, t *thread) algorithm.Status {
	if t.stage != awaitingHigher {
		return a.Step(p)
	}
	t.rival = a.claims.Find(t.rival, a.n) // 32-33
	if t.rival < a.n {
		return algorithm.Blocked
	}
	a.turns.Store(a.turnBit(p, t), false) // 34
	a.nextTurn(t)
	t.stage, t.rival = entered, 0
	return algorithm.Entered
})

type stepFunc func(a *fourBits, p int, t *thread) algorithm.Status

func withStep(step stepFunc) algorithm.Spec {
	return algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
		return &altered{newFourBits(mem, n), step}
	}}
}

type altered struct {
	*fourBits
	step stepFunc
}

func (a *altered) Step(p int) algorithm.Status { return a.step(a.fourBits, p, a.thread(p)) }

// BurnsLamport is steps 28-33 and 38 alone. It excludes, but is not fair.
var BurnsLamport = algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
	a := new(burnsLamport)
	a.init(mem, n, 0)
	return a
}}

type burnsLamport struct{ simplified }

// Step starts at step 28, so its doorway goes as far as a thread can without waiting. The
// lack of order is then no effect of a short doorway.
func (a *burnsLamport) Step(p int) algorithm.Status {
	if t := a.thread(p); t.stage == idle {
		t.stage = claiming
	}
	return a.simplified.Step(p)
}

func (a *burnsLamport) Leave(p int) {
	a.claims.Store(p, false)
	a.thread(p).stage = idle
}
