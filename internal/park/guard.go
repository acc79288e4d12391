package park

import (
	"sync"

	"github.com/fairlock/fairlock/safemem"
)

// Guard protects a few instructions of bookkeeping. The zero value is a
// sync.Mutex, which parks if the holder has lost its core.
type Guard struct {
	mu       sync.Mutex
	explored *registerGuard
}

// registerGuard is a guard that the explorer can see.
type registerGuard struct {
	mem  *safemem.Memory
	held safemem.Word
}

// Init readies g for use on mem.
func (g *Guard) Init(mem *safemem.Memory) {
	if mem.Explored() {
		g.explored = &registerGuard{mem: mem, held: mem.Word("guard")}
	}
}

// Lock takes the guard.
func (g *Guard) Lock() {
	if e := g.explored; e != nil {
		e.mem.Await(func() bool { return e.held.CompareAndSwap(0, 1) })
		return
	}
	for range guardTests {
		if g.mu.TryLock() {
			return
		}
	}
	g.mu.Lock()
}

// Unlock releases the guard.
func (g *Guard) Unlock() {
	if e := g.explored; e != nil {
		e.held.Swap(0)
		return
	}
	g.mu.Unlock()
}
