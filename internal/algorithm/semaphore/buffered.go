package semaphore

import (
	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem"
)

// buffered is a semaphore whose V hands the permit to one of the blocked threads, in no set
// order. Its word singles that thread out. The permit is free only while nobody is blocked.
type buffered struct {
	word safemem.Word

	// asking has the threads in P that found the permit taken. Each raises its bit before the
	// word counts it as blocked, so V finds one. If V picks a thread that is not yet
	// counted, that thread's P is taken to have blocked as it raised its bit.
	asking safemem.Bits

	// start is where V begins to look. Any thread will do, and the explorer tries each.
	start sim.Choice

	counted []bool // private to each thread: the word counts it as blocked
}

// MakeBuffered is the Maker of buffered semaphores.
func MakeBuffered(mem *safemem.Memory, name string, n int) Semaphore {
	s := &buffered{
		word:    mem.Word(name),
		asking:  mem.Bits(safemem.Atomic, name+".asking", n),
		start:   sim.NewChoice((*sim.Memory)(mem), name+".start", n),
		counted: make([]bool, n),
	}
	s.word.Init(free)
	return s
}

func (s *buffered) P(p int) bool {
	if s.counted[p] {
		return s.collect(p)
	}
	return s.word.CompareAndSwap(free, 0) || s.ask(p)
}

// ask counts p as blocked, unless the permit has meanwhile been freed or handed to it.
func (s *buffered) ask(p int) bool {
	mayTake := func(word uint64) bool { return word == free || word&threadMask == singleOut(p) }
	s.asking.Store(p, true)
	before := s.word.Update(func(word uint64) uint64 {
		if mayTake(word) {
			return word &^ (free | threadMask)
		}
		return word + oneBlocked
	})
	if !mayTake(before) {
		s.counted[p] = true
		return false
	}
	s.asking.Store(p, false)
	return true
}

// collect takes the permit if V has handed it to p.
func (s *buffered) collect(p int) bool {
	if s.word.Load()&threadMask != singleOut(p) {
		return false
	}
	s.word.Update(func(word uint64) uint64 { return word&^threadMask - oneBlocked })
	s.counted[p] = false
	s.asking.Store(p, false)
	return true
}

func (s *buffered) V(int) {
	if s.word.CompareAndSwap(0, free) { // nobody is blocked
		return
	}
	n := len(s.counted)
	start := s.start.Pick()
	next := s.asking.Find(start, n)
	if next == n {
		next = s.asking.Find(0, start)
	}
	s.word.Update(func(word uint64) uint64 { return word | singleOut(next) })
}
