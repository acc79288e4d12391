package mutex

import (
	"math/rand/v2"
	"sync/atomic"
	"unsafe"

	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/safemem"
)

// realShape makes long cohorts: a passage of the algorithm costs as much as two
// hand-offs, which 64 calls hardly feel. On a simulated memory they are short,
// since the algorithm's steps are what is under test.
var realShape = Shape{Alone: numSeats, Largest: 64, Rounds: 1}

// simulation is what a Mutex on a simulated memory has in place of its own word
// and the global table.
type simulation struct {
	mem    *safemem.Memory
	word   safemem.Word
	bucket bucket
	queue  *queue
}

// simulatedMutex keeps the simulation right behind the Mutex, where it needs no
// pointer to be found, and dies with it.
type simulatedMutex struct {
	Mutex
	simulation
}

// New returns a Mutex that runs on mem. A nil mem is the real memory.
func New(k *Kind, mem *safemem.Memory) *Mutex {
	switch {
	case mem == nil:
		return new(Mutex)
	case mem.Explored():
		return NewShaped(k, mem, Shape{Alone: numSeats, Largest: 3})
	}
	return NewShaped(k, mem, Shape{Alone: numSeats, Largest: 2, Shuffle: rand.New(new(rand.PCG))})
}

// NewShaped returns a Mutex on the simulated memory mem, with cohorts of a shape.
func NewShaped(k *Kind, mem *safemem.Memory, shape Shape) *Mutex {
	m := &simulatedMutex{simulation: simulation{mem: mem, word: mem.Word("state"), queue: newQueue(k, mem, shape)}}
	m.bucket.guard.Init(mem)
	atomic.StoreUint64(&m.State, uint64(m.mark())) // the idle path now always misses
	sim.Alias((*sim.Memory)(mem), &m.Mutex, &m.simulation)
	return &m.Mutex
}

func (m *Mutex) mark() state { return state(m.address())*oneReader | simulated }

// simulation returns that of a Mutex whose word is s. A copy has none behind it,
// and becomes an unlocked Mutex on the real memory.
func (m *Mutex) simulation(s state) *simulation {
	if s != m.mark() {
		atomic.CompareAndSwapUint64(&m.State, uint64(s), Idle)
		return nil
	}
	return &(*simulatedMutex)(unsafe.Pointer(m)).simulation
}

func (r ref) memory() *safemem.Memory {
	if r.sim == nil {
		return nil
	}
	return r.sim.mem
}
