package park

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/hardware"
	"github.com/fairlock/fairlock/internal/poll"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/safemem"
)

// Guard protects a few instructions of bookkeeping. The zero value is ready for
// use. Nobody sleeps on it, so that releasing it is a plain store.
type Guard struct {
	held     uint32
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
		g.held, g.explored = 1, &registerGuard{mem: mem, held: mem.Word("guard")} // so that Lock's first try fails
	}
}

// Lock takes the guard.
func (g *Guard) Lock() {
	if !atomic.CompareAndSwapUint32(&g.held, 0, 1) {
		g.lockSlow()
	}
}

func (g *Guard) lockSlow() {
	if e := g.explored; e != nil {
		e.mem.Await(func() bool { return e.held.CompareAndSwap(0, 1) })
		return
	}
	for yields := 0; ; yields++ {
		for range guardTests {
			if atomic.LoadUint32(&g.held) == 0 && atomic.CompareAndSwapUint32(&g.held, 0, 1) {
				return
			}
		}
		poll.Yield(yields) // its holder has lost its core
	}
}

// Unlock releases the guard.
func (g *Guard) Unlock() {
	if e := g.explored; e != nil {
		e.held.Swap(0)
		return
	}
	hardware.StoreUint32(&g.held, 0)
}

// LockUnseen is Lock, hidden from the race detector. An explored guard is not hidden,
// since the explorer switches goroutines within it.
func (g *Guard) LockUnseen() {
	if race.Enabled {
		g.unseen(g.Lock)
	} else {
		g.Lock()
	}
}

// UnlockUnseen follows LockUnseen.
func (g *Guard) UnlockUnseen() {
	if race.Enabled {
		g.unseen(g.Unlock)
	} else {
		g.Unlock()
	}
}

func (g *Guard) unseen(step func()) {
	if g.explored == nil {
		race.Disable()
		defer race.Enable()
	}
	step()
}
