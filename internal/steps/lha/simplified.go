package lha

import (
	"github.com/fairlock/fairlock/internal/machine"
	"github.com/fairlock/fairlock/safemem"
)

// Simplified builds the variant with 1+turnBits safe bits a thread. Its proof
// needs three turn bits or more.
//
// W. H. Hesselink, "Verifying a simplification of mutual exclusion by
// Lycklama-Hadzilacos", Acta Informatica 50(3) (2013).
func Simplified(turnBits int) machine.Spec {
	return machine.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) machine.Algorithm {
		a := new(simplified)
		a.init(mem, n, turnBits)
		return a
	}}
}

type simplified struct{ common }

func (a *simplified) Arrive(p int) {
	a.takeTurn(p, &a.claims) // 22-25: cc marks the doorway too
}

func (a *simplified) Step(p int) machine.Status {
	t := &a.threads[p]
	switch t.stage {
	case awaitingTurns:
		return a.awaitTurns(t) // 26-27
	case excluded:
		return machine.Entered // 33
	default:
		return a.exclude(p, t) // 28-32
	}
}

func (a *simplified) Leave(p int) {
	a.claims.Store(p, false) // 34
	a.dropTurn(p)            // 35
	a.threads[p].stage = idle
}
