package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// common holds the registers and private state that all the variants have.
type common struct {
	mem      *safemem.Memory
	n        int
	turnBits int          // R, the turn bits a thread
	claims   safemem.Bits // cc
	turns    safemem.Bits // turn
	threads  []thread     // of those that it runs
	first    int          // the number of the first of those
}

// thread is a thread's private state.
type thread struct {
	stage   stage
	nextBit uint8         // nx
	rival   int32         // q, in a loop that can block; else 0
	copied  algorithm.Set // copy
	_       algorithm.Apart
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
	a.initRegisters(mem, n, turnBits, own...)
	a.initThreads(0, n)
}

func (a *common) initRegisters(mem *safemem.Memory, n, turnBits int, own ...*safemem.Bits) {
	a.mem, a.n, a.turnBits = mem, n, turnBits
	a.claims = mem.Bits(safemem.Safe, "cc", n)
	a.turns = mem.Bits(safemem.Safe, "turn", turnBits*n)
	safemem.Pack(append(own, &a.claims, &a.turns)...)
}

func (a *common) initThreads(first, count int) {
	a.first, a.threads = first, make([]thread, count)
	for i, set := range algorithm.NewSets(count, a.turnBits*a.n) {
		a.threads[i].copied = set
	}
}

func (a *common) thread(p int) *thread { return &a.threads[p-a.first] }

func (a *common) turnBit(p int, t *thread) int { return a.turnBits*p + int(t.nextBit) }

// nextTurn is nx := (nx+1) mod R.
func (a *common) nextTurn(t *thread) {
	if t.nextBit++; int(t.nextBit) == a.turnBits {
		t.nextBit = 0
	}
}

// reached resumes "for q from t.rival to n-1: await !flag[q]". raised is the first
// such q whose flag has just read true, or n. It reports whether the loop has ended.
func (t *thread) reached(raised, n int) bool {
	if t.rival = 0; raised < n {
		t.rival = int32(raised)
	}
	return raised >= n
}
