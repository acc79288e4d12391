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
	if a.turns.Retain(t.copied); !t.copied.Empty() {
		return algorithm.Blocked
	}
	if t.stage < excluded {
		t.stage, t.rival = excluded, 0
	}
	return a.Step(p)
})

// WithoutDoorwayWait skips steps 35-36, and so can deadlock.
var WithoutDoorwayWait = withStep(func(a *fourBits, p int, t *thread) algorithm.Status {
	if status := a.compete(p, t); t.stage < excluded {
		return status
	}
	if t.stage == excluded {
		a.turns.Store(a.turnBit(p, t), false)
		a.nextTurn(t)
		t.stage = entered
	}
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

// Arrive goes as far as a thread can without waiting, so that the lack of order
// is not an effect of a short doorway.
func (a *burnsLamport) Arrive(p int) {
	a.claim(p, a.thread(p))
}

func (a *burnsLamport) Leave(p int) {
	a.claims.Store(p, false)
	a.thread(p).stage = idle
}
