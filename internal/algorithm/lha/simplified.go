package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Simplified builds the variant with 1+turnBits safe bits a thread. Its proof
// needs three turn bits or more.
//
// W. H. Hesselink, "Verifying a simplification of mutual exclusion by
// Lycklama-Hadzilacos", Acta Informatica 50(3) (2013). The step numbers are
// those of its Fig. 2.
func Simplified(turnBits int) algorithm.Spec {
	return algorithm.Spec{Package: Spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
		a := new(simplified)
		a.init(mem, n, turnBits)
		return a
	}}
}

type simplified struct{ common }

func (a *simplified) Arrive(p int) { a.doorway(p, &a.claims, true) } // 22-25: cc marks the doorway too

func (a *simplified) Step(p int) algorithm.Status {
	t := a.thread(p)
	if status := a.compete(p, t); t.stage != excluded { // 26-32
		return status
	}
	return algorithm.Entered // 33
}

func (a *simplified) Leave(p int) {
	t := a.thread(p)
	a.claims.Store(p, false)              // 34
	a.turns.Store(a.turnBit(p, t), false) // 35
	a.nextTurn(t)
	t.stage = idle
}
