package semaphore

import "github.com/fairlock/fairlock/safemem"

// No public package uses the semaphores in this file. They show what the algorithms do on
// one that is a little too weak, and on one that is stronger than they need.

// polite is a weak semaphore, except that a thread whose V finds others blocked may not be
// the next to take the permit. Its word singles that thread out.
type polite struct {
	word    safemem.Word
	counted []bool // private to each thread: the word counts it as blocked
}

// MakePolite is the Maker of polite semaphores.
func MakePolite(mem *safemem.Memory, name string, n int) Semaphore {
	s := &polite{word: mem.Word(name), counted: make([]bool, n)}
	s.word.Init(free)
	return s
}

func (s *polite) P(p int) bool {
	mayTake := func(word uint64) bool { return word&free != 0 && word&threadMask != singleOut(p) }
	if s.counted[p] && !mayTake(s.word.Load()) {
		return false
	}
	before := s.word.Update(func(word uint64) uint64 {
		if s.counted[p] {
			word -= oneBlocked
		}
		if mayTake(word) {
			return word &^ (free | threadMask)
		}
		return word + oneBlocked
	})
	s.counted[p] = !mayTake(before)
	return mayTake(before)
}

func (s *polite) V(p int) {
	s.word.Update(func(word uint64) uint64 {
		if word >= oneBlocked {
			word |= singleOut(p)
		}
		return word | free
	})
}

// strong is a semaphore whose V hands the permit to the thread blocked longest. Each P
// draws a ticket, modulo the number of threads.
type strong struct {
	next, serving safemem.Word
	tickets       []uint64 // private to each thread: one more than its ticket while it is blocked, or 0
}

// MakeStrong is the Maker of strong semaphores.
func MakeStrong(mem *safemem.Memory, name string, n int) Semaphore {
	return &strong{next: mem.Word(name + ".next"), serving: mem.Word(name), tickets: make([]uint64, n)}
}

func (s *strong) after(ticket uint64) uint64 { return (ticket + 1) % uint64(len(s.tickets)+1) }

func (s *strong) P(p int) bool {
	if s.tickets[p] == 0 {
		s.tickets[p] = s.next.Update(s.after) + 1
	}
	if s.serving.Load() != s.tickets[p]-1 {
		return false
	}
	s.tickets[p] = 0
	return true
}

func (s *strong) V(int) { s.serving.Update(s.after) }
