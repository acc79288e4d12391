// Package semaphore provides the four kinds of binary semaphore that the proofs of
// Udding's and Morris's algorithms tell apart. They differ in what V does while
// threads are blocked.
//
// They serve step machines, so P does not wait: a thread that is refused counts
// as blocked, and calls P again until it succeeds. Neither P nor V ever tries again
// by itself. The numbers that threads give only tell the blocked ones apart.
package semaphore

import "github.com/fairlock/fairlock/safemem"

// Semaphore has one permit, for up to 4096 threads.
type Semaphore interface {
	// P takes the permit for thread p if p may have it, and reports whether it did.
	P(p int) bool

	// V releases the permit, which must have been taken, on behalf of thread p.
	V(p int)
}

// Maker returns a free semaphore of one kind, for threads 0 … n-1.
type Maker func(mem *safemem.Memory, name string, n int) Semaphore

// Each semaphore's state is one word:
//
//	bit 0       the permit is free
//	bits 16-31  one more than the number of a thread that is singled out, or 0
//	bits 32-47  how many threads are blocked
const (
	free       = 1
	threadMask = 0xffff << 16
	oneBlocked = 1 << 32
)

func singleOut(p int) uint64 { return uint64(p+1) << 16 }

// Weak is a semaphore whose V only frees the permit. Anyone may then take it, the releaser
// or a newcomer too.
type Weak struct{ word safemem.Word }

// NewWeak returns a Weak semaphore whose permit is free, or else taken.
func NewWeak(mem *safemem.Memory, name string, isFree bool) *Weak {
	s := &Weak{mem.Word(name)}
	if isFree {
		s.word.Init(free)
	}
	return s
}

// MakeWeak is the Maker of Weak semaphores.
func MakeWeak(mem *safemem.Memory, name string, _ int) Semaphore { return NewWeak(mem, name, true) }

// P reads first, so that a blocked thread polls by loads alone.
func (s *Weak) P(int) bool { return s.word.Load() == free && s.word.CompareAndSwap(free, 0) }

// V frees the permit.
func (s *Weak) V(int) { s.word.Swap(free) }
