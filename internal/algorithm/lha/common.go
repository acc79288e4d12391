package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// common holds the registers and steps that the variants share.
type common struct {
	mem      *safemem.Memory
	n        int
	turnBits int          // R, the turn bits a thread
	claims   safemem.Bits // cc
	turns    safemem.Bits // turn
	threads  []thread
}

// thread is a thread's private state.
type thread struct {
	stage   stage
	nextBit uint8         // nx
	rival   int32         // q, in a loop that can block; else 0
	copied  algorithm.Set // copy
}

type stage uint8

const (
	idle             stage = iota
	awaitingTurns          // 26-27
	claiming               // 28-30
	yielding               // 31
	awaitingHigher         // 32-33
	excluded               // past 33: no other thread is
	awaitingDoorways       // 35-36, and 24-25 of the five-bit variant
	entered
	recoveringDoorways // 43-44
	recoveringTurns    // 45-46
)

// init takes the variant's own arrays, to put them beside the common ones.
func (a *common) init(mem *safemem.Memory, n, turnBits int, own ...*safemem.Bits) {
	a.mem, a.n, a.turnBits = mem, n, turnBits
	a.claims = mem.Bits(safemem.Safe, "cc", n)
	a.turns = mem.Bits(safemem.Safe, "turn", turnBits*n)
	safemem.Pack(append(own, &a.claims, &a.turns)...)
	a.threads = make([]thread, n)
	for p, set := range algorithm.NewSets(n, turnBits*n) {
		a.threads[p].copied = set
	}
}

// takeTurn is the doorway, which the thread marks in inDoorway. A fence must follow.
func (a *common) takeTurn(p int, inDoorway *safemem.Bits) {
	t := &a.threads[p]
	inDoorway.Store(p, true)             // 22
	a.mem.Fence()                        // or we could copy a turn bit whose owner misses us, and reuses it
	a.turns.Collect(t.copied)            // 23
	a.turns.Store(a.turnBit(p, t), true) // 24
	inDoorway.Store(p, false)            // 25
	t.stage = awaitingTurns
}

func (a *common) dropTurn(p int, t *thread) {
	a.turns.Store(a.turnBit(p, t), false)
	if t.nextBit++; int(t.nextBit) == a.turnBits {
		t.nextBit = 0
	}
}

func (a *common) turnBit(p int, t *thread) int { return a.turnBits*p + int(t.nextBit) }

// compete takes a thread on from awaitingTurns towards excluded. From step 28
// on, this is the one-bit algorithm of Burns and Lamport.
func (a *common) compete(p int, t *thread) algorithm.Status {
	switch {
	case t.stage == awaitingTurns:
		nearer := a.turns.Retain(t.copied) // 26-27
		if t.copied.Empty() {
			t.stage = claiming
			return algorithm.Moved
		}
		if nearer {
			return algorithm.Nearer
		}
	case t.stage == claiming, t.stage == yielding && !a.claims.Load(int(t.rival)): // 31
		a.claim(p, t)
		return algorithm.Moved
	case t.stage == awaitingHigher && t.outwait(&a.claims, a.n): // 32-33
		t.stage = excluded
		return algorithm.Moved
	}
	return algorithm.Blocked
}

func (a *common) claim(p int, t *thread) {
	a.claims.Store(p, true)              // 28
	a.mem.Fence()                        // or two threads could each miss the other's claim
	if q := a.claims.Find(0, p); q < p { // 29
		a.claims.Store(p, false) // 30
		t.stage, t.rival = yielding, int32(q)
	} else {
		t.stage, t.rival = awaitingHigher, int32(p+1)
	}
}

// outwait resumes "for q from t.rival to n-1: await !flags[q]", and reports
// whether the loop has ended.
func (t *thread) outwait(flags *safemem.Bits, n int) bool {
	if q := flags.Find(int(t.rival), n); q < n {
		t.rival = int32(q)
		return false
	}
	t.rival = 0
	return true
}
