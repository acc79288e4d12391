// Package semaphore provides the four kinds of semaphore that the proofs of
// Udding's and Morris's algorithms tell apart.
//
// They serve step machines, so P does not wait: a thread that is refused counts
// as blocked, and calls P again until it succeeds. The numbers that threads
// give only tell the blocked ones apart.
package semaphore

import "github.com/fairlock/fairlock/safemem"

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

// Semaphore is a semaphore for up to 4096 threads. Neither P nor V ever waits or
// tries again. A Buffered or Strong one can have only one permit on its way to a
// blocked thread, which is enough for a semaphore that has only one.
type Semaphore struct {
	word    safemem.Word
	kind    Kind
	initial uint16

	// asking has the threads in P of a Buffered semaphore. Each raises its bit before the
	// word counts it as blocked, so V finds one. If V picks a thread that is not yet
	// counted, that thread's P is taken to have blocked as it raised its bit.
	asking safemem.Bits

	// names are private. A blocked thread's is 1 more than its number, or than its
	// ticket if the semaphore is Strong. Any other's is 0.
	names []uint16
}

// fields is a semaphore's word, 16 bits each. They start at zero.
type fields struct {
	permits uint16 // the free ones, less the initial ones
	blocked uint16 // threads that P has refused, and that have no permit yet (not Weak)
	chosen  uint16 // Polite: 1 more than the releaser, while it is barred. Else the name that has been handed a permit
	oldest  uint16 // Strong: the ticket of the thread blocked longest
}

func unpack(w uint64) fields {
	return fields{uint16(w), uint16(w >> 16), uint16(w >> 32), uint16(w >> 48)}
}

func (f fields) pack() uint64 {
	return uint64(f.permits) | uint64(f.blocked)<<16 | uint64(f.chosen)<<32 | uint64(f.oldest)<<48
}

// New returns a semaphore for threads 0 … n-1, with the given number of free permits.
func New(mem *safemem.Memory, kind Kind, name string, n int, permits uint16) *Semaphore {
	s := &Semaphore{word: mem.Word(name), kind: kind, initial: permits, names: make([]uint16, n)}
	if kind == Buffered {
		s.asking = mem.Bits(safemem.Atomic, name+".asking", n)
	}
	return s
}

// P takes a permit for thread p if p may have one, and reports whether it did.
func (s *Semaphore) P(p int) (taken bool) {
	name := s.names[p]
	if name != 0 || s.kind == Weak { // a blocked thread polls by loads alone
		if f := unpack(s.word.Load()); !s.free(f, p) && !s.handed(f, p) {
			return false
		}
	} else if s.kind == Buffered {
		s.asking.Store(p, true)
	}
	s.word.Update(func(w uint64) uint64 {
		f := unpack(w)
		taken, name = s.take(&f, p)
		return f.pack()
	})
	s.names[p] = name
	if taken && s.kind == Buffered {
		s.asking.Store(p, false)
	}
	return taken
}

func (s *Semaphore) free(f fields, p int) bool {
	barred := s.kind == Polite && int(f.chosen) == p+1
	return f.permits+s.initial > 0 && !barred
}

func (s *Semaphore) handed(f fields, p int) bool {
	return s.kind == Buffered && int(f.chosen) == p+1 || s.kind == Strong && f.chosen != 0 && f.chosen == s.names[p]
}

// take is P's change to the word. It also returns p's new name.
func (s *Semaphore) take(f *fields, p int) (taken bool, name uint16) {
	name = s.names[p]
	switch {
	case s.handed(*f, p):
		if s.kind == Strong {
			f.oldest = s.ticket(f.oldest + 1)
		}
	case s.free(*f, p):
		f.permits--
	case name != 0 || s.kind == Weak:
		return false, name
	default:
		name = uint16(p) + 1
		if s.kind == Strong {
			name = s.ticket(f.oldest+f.blocked) + 1
		}
		f.blocked++
		return false, name
	}
	f.chosen = 0
	if name != 0 {
		f.blocked--
	}
	return true, 0
}

func (s *Semaphore) ticket(count uint16) uint16 { return count % uint16(len(s.names)) }

// V releases a permit on behalf of thread p.
func (s *Semaphore) V(p int) {
	before := s.word.Update(func(w uint64) uint64 {
		f := unpack(w)
		switch {
		case f.blocked == 0:
			f.permits++
		case s.kind == Polite:
			f.permits++
			f.chosen = uint16(p) + 1
		case s.kind == Strong:
			f.chosen = f.oldest + 1
		}
		return f.pack()
	})
	if s.kind == Buffered && unpack(before).blocked > 0 {
		q := s.asking.Find(0, len(s.names))
		s.word.Update(func(w uint64) uint64 { return w | fields{chosen: uint16(q) + 1}.pack() })
	}
}
