// Package queuemx holds the steps of Aravind and Hesselink's queue algorithm.
//
// A thread goes down from level n-1 to level 0, which is the critical section. At most k+1
// threads are ever at level k or below. It may go down in two ways:
//
//   - It keeps a set of the rivals that may still be active. If only k are left, it goes
//     straight to level k.
//   - Otherwise it writes its number in its level's register, and waits. Once a later thread
//     has overwritten that, it goes down one level. So the levels act as a queue.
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
	arrived bool // it is past step 20
	level   int32
	queued  bool          // bb: it has written turn[level]
	rivals  algorithm.Set // est
	_       algorithm.Apart
}

func (a *machine) Step(p int) algorithm.Status {
	t := &a.threads[p]
	if !t.arrived {
		a.active.StoreFenced(p, true) // 20: or two threads could each find the other inactive
		t.arrived, t.level, t.queued = true, int32(len(a.threads)-1), false
		a.suspectAll(p, t)
		return algorithm.Moved
	}
	if t.level == 0 { // 21
		return algorithm.Entered
	}
	a.active.Retain(t.rivals) // 22
	rivals := int32(t.rivals.Len())
	switch {
	case rivals < t.level: // 23
		t.level, t.queued = rivals, false

	case !t.queued: // 24
		a.last[t.level].Store(p)
		a.mem.Fence() // or we could miss a rival whose write of turn ours then undoes
		t.queued = true
		a.suspectAll(p, t)

	default: // 23
		if a.last[t.level].Load() == p {
			return algorithm.Blocked
		}
		t.level, t.queued = t.level-1, false
	}
	if t.level > 0 { // 21
		return algorithm.Moved
	}
	return algorithm.Entered // 30
}

func (a *machine) suspectAll(p int, t *thread) {
	t.rivals.Fill(len(a.threads))
	t.rivals.Remove(p)
}

func (a *machine) Leave(p int) {
	t := &a.threads[p]
	a.active.Store(p, false) // 40
	t.arrived = false
	clear(t.rivals)
}
