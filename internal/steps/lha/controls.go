package lha

import (
	"github.com/fairlock/fairlock/internal/machine"
	"github.com/fairlock/fairlock/safemem"
)

// The algorithms in this file leave out steps on purpose, to show that the
// checks can fail. No public package uses them.

// WithoutDoorwayWait skips steps 35-36, and so can deadlock.
var WithoutDoorwayWait = skipping(awaitingDoorways, entered)

// WithoutTurnWait skips steps 26-27, and so keeps no order.
var WithoutTurnWait = skipping(awaitingTurns, claiming)

// WithoutClaims skips steps 28-33, and so does not exclude.
var WithoutClaims = skipping(claiming, excluded)

func skipping(from, to stage) machine.Spec {
	return machine.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) machine.Algorithm {
		return &skipper{newFourBits(mem, n), from, to}
	}}
}

type skipper struct {
	*fourBits
	from, to stage
}

func (a *skipper) Step(p int) machine.Status {
	if t := &a.threads[p]; t.stage == a.from {
		t.stage = a.to
		clear(t.copied)
	}
	return a.fourBits.Step(p)
}

// BurnsLamport is steps 28-33 and 38 alone. It excludes, but is not fair.
var BurnsLamport = machine.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) machine.Algorithm {
	a := new(burnsLamport)
	a.init(mem, n, 0)
	return a
}}

type burnsLamport struct{ simplified }

// Arrive goes as far as a thread can without waiting, so that the lack of order
// is not an effect of a short doorway.
func (a *burnsLamport) Arrive(p int) {
	a.exclude(p, &a.threads[p])
}

func (a *burnsLamport) Leave(p int) {
	a.claims.Store(p, false)
	a.threads[p].stage = idle
}
