package park

import (
	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Guard is a small lock for a short stretch of bookkeeping. A caller that finds it held
// spins briefly, and then sleeps. It keeps no order. The zero value is ready for use.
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
	word     witness.Word
	sleepers witness.Pointer[sleeper]
	mem      *safemem.Memory
}

const held, wanted = 1, 2

type sleeper struct {
	signal
	next *sleeper
}

// Init puts an unused Guard on mem.
func (g *Guard) Init(mem *safemem.Memory) {
	g.word.Init(mem, "guard")
	g.sleepers.Init(mem, "sleepers", nil)
	g.mem = mem
}

// Lock takes a guard that has no owner.
func (g *Guard) Lock() { g.LockFor(0) }

// Unlock releases the guard, and leaves it with no owner.
func (g *Guard) Unlock() { g.UnlockFor(0) }

// Assign takes a guard that has no owner and no other user, and gives it an owner,
// which must be a multiple of 4.
func (g *Guard) Assign(owner uint64) { g.word.Swap(owner | held) }

// LockFor takes the guard. It reports false if the guard is not, or no longer, owner's.
func (g *Guard) LockFor(owner uint64) bool {
	for !g.word.CompareAndSwap(owner, owner|held) {
		if !g.awaitRelease(owner) {
			return false
		}
	}
	return true
}

// awaitRelease returns once the guard may be free. It reports false if it has another owner.
func (g *Guard) awaitRelease(owner uint64) bool {
	if CanSpin() {
		g.word.SpinWhile(^uint64(wanted), owner|held, guardSpinLoads)
	}
	word := g.word.Load()
	if word&^(held|wanted) != owner {
		return false
	}
	if word&held != 0 {
		g.sleep(owner)
	}
	return true
}

// sleep waits for the guard's release, unless that comes first.
func (g *Guard) sleep(owner uint64) {
	s := new(sleeper)
	s.init(g.mem)
	s.useGate()
	for pushed := false; !pushed; {
		s.next = g.sleepers.Load()
		pushed = g.sleepers.CompareAndSwap(s.next, s)
	}
	// The mark is set after the push, so that a holder who finds the mark also finds s.
	if g.word.CompareAndSwap(owner|held, owner|held|wanted) || g.word.Load() == owner|held|wanted {
		s.Sleep(nil)
	}
}

// UnlockFor releases the guard, and leaves it owner's.
func (g *Guard) UnlockFor(owner uint64) {
	if g.word.Swap(owner)&wanted == 0 {
		return
	}
	for s := g.sleepers.Swap(nil); s != nil; s = s.next {
		s.Wake()
	}
}
