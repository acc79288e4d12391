package slots

import (
	"math/bits"

	"github.com/fairlock/fairlock/internal/memory/hardware"
)

// Each bit has a counter, its sleepers word, which is odd while someone may be asleep on it.
// A waiter makes that counter odd, and then reads the bit again. The bit's owner lowers the bit,
// and then reads the counter. Both have a fence between their two accesses, so at least one sees
// what the other did: either the waiter does not sleep, or the owner wakes it.
//
// The owner adds one to the counter before it wakes anyone, and a waiter sleeps only while the
// counter has the value that it left there. With a mere flag, a second waiter could set it again
// just after the wake-up, and the first would sleep on.

// PrepareToSleep follows a Ready or Step that was blocked. It returns a word to sleep
// on while that holds value, or nil if the slot is no longer blocked.
func (s *Slot) PrepareToSleep() (word *uint32, value uint32) {
	t, bit := s.table, s.view.blocker
	word = &t.words[bit+sleepers]
	for marked := false; !marked; {
		old := hardware.LoadMapped(word)
		value = old | 1
		marked = hardware.CompareAndSwapMapped(word, old, value) // which is a fence
	}
	s.wake()
	if t.load(bit) == 0 {
		return nil, 0
	}
	return word, value
}

// wake wakes the processes that wait for bits which the slot has lowered. A fence must
// have followed those stores. Waking is put off until the slot sleeps or leaves, because a
// process that was woken as this one entered would mostly go back to sleep. So an owner
// that will not step its slot for a while must call Pause.
func (s *Slot) wake() {
	t, v := s.table, &s.view
	for ; v.lowered != 0; v.lowered &= v.lowered - 1 {
		word := lineOf(s.number) + sleepers + bits.TrailingZeros8(v.lowered)
		count := t.load(word)
		if count&1 != 0 {
			t.store(word, count+1)
			t.kernel.Wake(&t.words[word], count)
		}
	}
}

// WakeThoseBehind follows an Enter. It lets the next in line know that it is that, at the
// price of a wake-up that a busy lock could not afford.
func (s *Slot) WakeThoseBehind() {
	hardware.Fence()
	s.wake()
}

// Ahead follows a Ready or Step that was blocked. It returns about how many slots block this one.
func (s *Slot) Ahead() int { return max(s.view.raised, 1) }

// Pause does the wake-ups that Arrive has put off. It is called if no Step will follow at once.
func (s *Slot) Pause() { s.wake() }

// spinTests covers another process's doorway, or a very short hold: a few microseconds.
const spinTests = 3000

// Spin is like Step, but waits a moment for a bit that may be about to fall. It does not wait
// for the bit of a slot that is itself waiting.
func (s *Slot) Spin() bool {
	for tests := spinTests; !s.Step(); {
		if s.view.blocker%lineWords != claimBit && s.table.usage(s.Blocker()) == waiting {
			return false
		}
		for tests--; tests > 0 && s.table.load(s.view.blocker) != 0; {
			tests--
		}
		if tests <= 0 {
			return false
		}
	}
	return true
}
