// Package semaphore provides the four kinds of semaphore that the proofs of
// Udding's and Morris's algorithms tell apart.
//
// They serve step machines, so P does not wait: a thread that is refused counts
// as blocked, and calls P again until it succeeds. The numbers that threads
// give only tell the blocked ones apart.
package semaphore

import (
	"math/bits"

	"github.com/fairlock/fairlock/safemem"
)

// MaxThreads is the most threads that one semaphore serves.
const MaxThreads = 8

// Kind says what V does while threads are blocked.
type Kind uint8

const (
	// Weak raises the count. Anyone may take it, the releaser or a newcomer too.
	Weak Kind = iota

	// Polite is Weak, except that the releaser may not be the next to take it.
	Polite

	// Buffered hands the permit to a blocked thread. No order is promised, and
	// none is kept: it picks the lowest number.
	Buffered

	// Strong hands the permit to the thread blocked longest.
	Strong
)

// Semaphore is a counting semaphore for threads 0 … MaxThreads-1, with up to
// 255 permits. Each P and V is one read-modify-write.
type Semaphore struct {
	word    safemem.Word
	kind    Kind
	initial uint8
}

// A semaphore's word has these fields, which start at zero:
//
//	bits   field    meaning
//	0-7    count    free permits, less the initial ones, modulo 256
//	8-15   blocked  threads that P has refused (not Weak)
//	16-23  handed   threads that V has given a permit to collect (Buffered, Strong)
//	24-31  barred   the releaser, while it may not take the permit (Polite)
//	32-63  queue    blocked threads plus one, 4 bits each, oldest lowest (Strong)
const (
	count   = 0xff
	blocked = 1 << 8
	handed  = 1 << 16
	barred  = 1 << 24
	queue   = 32
)

// New returns a semaphore with the given number of free permits.
func New(mem *safemem.Memory, kind Kind, name string, permits uint8) Semaphore {
	return Semaphore{word: mem.Word(name), kind: kind, initial: permits}
}

// P takes a permit for thread p if p may have one, and reports whether it did.
func (s *Semaphore) P(p int) (taken bool) {
	// A blocked thread polls by loads alone.
	if w := s.word.Load(); s.waiting(w, uint(p)) {
		return false
	}
	s.word.Update(func(w uint64) uint64 {
		w, taken = s.take(w, uint(p))
		return w
	})
	return taken
}

// waiting reports whether a P by thread p would fail and change nothing.
func (s *Semaphore) waiting(w uint64, p uint) bool {
	return !s.available(w, p) && (s.kind == Weak || w&(blocked<<p) != 0)
}

func (s *Semaphore) available(w uint64, p uint) bool {
	return uint8(w)+s.initial > 0 && w&(barred<<p) == 0
}

func (s *Semaphore) take(w uint64, p uint) (uint64, bool) {
	switch {
	case w&(handed<<p) != 0:
		return w &^ (handed << p), true
	case s.available(w, p):
		return addPermits(w, count) &^ (blocked<<p | 0xff*barred), true // adding 255 takes one
	case s.waiting(w, p):
		return w, false
	case s.kind == Strong:
		w |= uint64(p+1) << (queue + 4*bits.OnesCount8(uint8(w/blocked)))
	}
	return w | blocked<<p, false
}

// V releases a permit on behalf of thread p.
func (s *Semaphore) V(p int) {
	s.word.Update(func(w uint64) uint64 {
		waiters := uint8(w / blocked)
		if waiters == 0 {
			return addPermits(w, 1)
		}
		if s.kind == Polite {
			return addPermits(w, 1)&^(0xff*barred) | barred<<uint(p)
		}
		q := uint(bits.TrailingZeros8(waiters))
		if s.kind == Strong {
			q = uint(w>>queue&0xf) - 1
			w = w>>(queue+4)<<queue | w&(1<<queue-1)
		}
		return w&^(blocked<<q) | handed<<q
	})
}

func addPermits(w, n uint64) uint64 { return w&^count | (w+n)&count }
