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
	rival   int           // q, in a loop that can block; else 0
	copied  algorithm.Set // copy
	_       algorithm.Apart
}

// stage is the step that a thread takes next, by the numbers of the four-bit algorithm.
type stage uint8

const (
	idle             stage = iota // 22-25
	awaitingTurns                 // 26-27
	claiming                      // 28-30
	yielding                      // 31
	awaitingHigher                // 32-33
	endingTurn                    // 34
	awaitingDoorways              // 35-36, and 24-25 of the five-bit variant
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
	t.nextBit++
	if int(t.nextBit) == a.turnBits {
		t.nextBit = 0
	}
}

// awaitAll resumes "for k in set: await !bits[k]", and reports whether that loop has ended.
// It takes out of the set each bit that it finds down.
func awaitAll(bits *safemem.Bits, set algorithm.Set) bool {
	if set.Empty() {
		return true
	}
	bits.Retain(set)
	return set.Empty()
}
