package lha

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// Recovering is the four-bit algorithm, with its recovery.
type Recovering interface {
	algorithm.Machine
	algorithm.Recoverer
}

// OneThread builds the four-bit algorithm for n threads, with the private state of
// thread p alone. It is for a memory whose arrays dw, cc and turn are shared with
// other processes. nx is the turn bit that p uses first.
func OneThread(mem *safemem.Memory, n, p int, nx uint8) Recovering {
	a := &fourBits{inDoorway: mem.Bits(safemem.Safe, "dw", n)}
	a.initRegisters(mem, n, 2)
	a.initThreads(p, 1)
	a.thread(p).nextBit = nx
	return a
}
