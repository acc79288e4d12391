package park

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Guard protects a short stretch of bookkeeping. A caller that finds it held spins
// briefly, and then sleeps. It keeps no order. The zero value is ready for use.
//
// A guard can pass from one owner to another. LockFor never takes or waits for the
// guard of another owner, so a caller with a stale pointer neither delays that
// owner's calls nor is delayed by them.
//
//	bits  field   meaning
//	0     held    somebody has the guard
//	1     wanted  its holder must wake the sleepers
//	2-63  owner   0, or what Assign was given
type Guard struct {
	_        [0]atomic.Uint64 // aligns word
	word     uint64
	sleepers atomic.Pointer[sleeper]

	// Under the explorer, word is never free, and the slow paths use this in its place.
	explored *witness.Witness
	witness  *witness.Witness // of sleepers
}

const held, wanted = 1, 2

type sleeper struct {
	signal
	next *sleeper
}

// Init puts a new Guard on mem.
func (g *Guard) Init(mem *safemem.Memory) {
	if mem.Explored() {
		g.word = held | wanted
		g.explored = witness.New(mem, "guard")
		g.witness = witness.New(mem, "sleepers")
	}
}

func (g *Guard) load() uint64 {
	if g.explored != nil {
		return g.explored.Load()
	}
	return atomic.LoadUint64(&g.word)
}

func (g *Guard) swap(old, next uint64) bool {
	if g.explored != nil {
		return g.explored.CompareAndSwap(old, next)
	}
	return atomic.CompareAndSwapUint64(&g.word, old, next)
}

func (g *Guard) set(next uint64) (old uint64) {
	if g.explored != nil {
		return g.explored.Swap(next)
	}
	return atomic.SwapUint64(&g.word, next)
}

// Lock takes a guard that has no owner.
func (g *Guard) Lock() {
	if !atomic.CompareAndSwapUint64(&g.word, 0, held) {
		g.lockSlow(0)
	}
}

// Unlock releases the guard, and leaves it with no owner.
func (g *Guard) Unlock() {
	if !atomic.CompareAndSwapUint64(&g.word, held, 0) {
		g.unlockSlow(0)
	}
}

// Assign takes a guard that has no owner and no other user, and gives it an owner:
// a multiple of 4.
func (g *Guard) Assign(owner uint64) { g.set(owner | held) }

// TryLockFor is LockFor, but also reports false if the guard is held.
func (g *Guard) TryLockFor(owner uint64) bool {
	return atomic.CompareAndSwapUint64(&g.word, owner, owner|held)
}

// LockFor takes the guard. It reports false if that is not, or no longer, owner's.
func (g *Guard) LockFor(owner uint64) bool {
	return atomic.CompareAndSwapUint64(&g.word, owner, owner|held) || g.lockSlow(owner)
}

func (g *Guard) lockSlow(owner uint64) bool {
	for !g.swap(owner, owner|held) {
		word := g.load()
		for spins := 0; word&^wanted == owner|held && spins < longSpin && g.explored == nil; spins++ {
			word = g.load()
		}
		if word&^(held|wanted) != owner {
			return false
		}
		if word&held != 0 {
			g.sleep(owner)
		}
	}
	return true
}

// sleep waits for the guard's release, unless that comes first.
func (g *Guard) sleep(owner uint64) {
	s := new(sleeper)
	if g.explored != nil {
		s.explored = witness.New(g.explored.Memory, "sleeper")
	}
	s.useGate()
	for pushed := false; !pushed; {
		g.witness.Write()
		s.next = g.sleepers.Load()
		pushed = g.sleepers.CompareAndSwap(s.next, s)
	}
	// After the push, so that a holder who finds the mark also finds s.
	if g.swap(owner|held, owner|held|wanted) || g.load() == owner|held|wanted {
		s.Sleep(nil)
	}
}

// UnlockFor releases the guard, and leaves it owner's.
func (g *Guard) UnlockFor(owner uint64) {
	if !atomic.CompareAndSwapUint64(&g.word, owner|held, owner) {
		g.unlockSlow(owner)
	}
}

func (g *Guard) unlockSlow(owner uint64) {
	if g.set(owner)&wanted == 0 {
		return
	}
	g.witness.Write()
	for s := g.sleepers.Swap(nil); s != nil; s = s.next {
		s.Wake()
	}
}
