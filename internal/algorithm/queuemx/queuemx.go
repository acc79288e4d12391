// Package queuemx holds the steps of Aravind and Hesselink's queue algorithm.
//
// A. A. Aravind and W. H. Hesselink, "A queue based mutual exclusion
// algorithm", Acta Informatica 46 (2009). The step numbers are those of the listing
// in its Section 3.2, where step 23 covers both ways of going down a level.
package queuemx

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Spec builds the algorithm on atomic turn registers, on which its authors
// conjecture a bound on overtaking.
var Spec = on(safemem.Atomic)

// WriteSafe builds the algorithm on write-safe turn registers.
var WriteSafe = on(safemem.WriteSafe)

// MultiSafe builds it on registers that are too weak for it. No public package uses that.
var MultiSafe = on(safemem.MultiSafe)

func on(turnKind safemem.Kind) algorithm.Spec {
	return algorithm.Spec{Package: "queuemx", New: func(mem *safemem.Memory, n int) algorithm.Machine {
		a := &machine{
			mem:     mem,
			active:  mem.Bits(safemem.Safe, "act", n),
			last:    mem.Numbers(turnKind, "turn", n, n-1),
			threads: make([]thread, n),
		}
		for p, set := range algorithm.NewSets(n, n) {
			a.threads[p].rivals = set
		}
		return a
	}}
}

type machine struct {
	mem     *safemem.Memory
	active  safemem.Bits     // act
	last    []safemem.Number // turn: the last thread to reach each level; level 0 is unused
	threads []thread
}

// thread is a thread's private state.
type thread struct {
	level  int32
	queued bool          // bb: it has written turn[level]
	rivals algorithm.Set // est
	_      algorithm.Apart
}

func (a *machine) Arrive(p int) {
	t := &a.threads[p]
	a.active.StoreFenced(p, true) // 20: or two threads could each find the other inactive
	t.level, t.queued = int32(len(a.threads)-1), false
	a.suspectAll(p, t)
}

func (a *machine) suspectAll(p int, t *thread) {
	t.rivals.Fill(len(a.threads))
	t.rivals.Remove(p)
}

func (a *machine) Step(p int) algorithm.Status {
	t := &a.threads[p]
	if t.level == 0 { // 21
		return algorithm.Entered // 30
	}
	a.active.Retain(t.rivals) // 22
	switch rivals := int32(t.rivals.Len()); {
	case rivals < t.level: // 23
		t.level, t.queued = rivals, false
	case !t.queued: // 24
		a.last[t.level].Store(p)
		a.mem.Fence() // or we could miss a rival whose write of turn ours then undoes
		t.queued = true
		a.suspectAll(p, t)
	case a.last[t.level].Load() != p: // 23
		t.level, t.queued = t.level-1, false
	default:
		return algorithm.Blocked
	}
	return algorithm.Moved
}

func (a *machine) Leave(p int) {
	a.active.Store(p, false) // 40
	clear(a.threads[p].rivals)
}
