package mutex

import (
	"sync/atomic"
	"unsafe"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/mutex/holds"
)

func (m *Mutex) address() uint64 { return uint64(uintptr(unsafe.Pointer(m))) }

// simulation is a Mutex on a simulated memory. Its Driver lies right behind the Mutex,
// where it can be found without a pointer, and is freed with it.
type simulation struct {
	Mutex
	driver Driver
}

// mark is the real word of a simulated Mutex. It holds the address, so that a copy differs.
func (m *Mutex) mark() state { return state(m.address())<<3 | simulated }

// lock is a Mutex together with its Driver. All access to the word goes through its
// methods in this file, apart from the idle paths of the public packages.
type lock struct {
	*Driver
	mutex *Mutex
	id    uint64 // its key in the table, and the owner of its queue's guard
}

// resolve finds the Driver that m runs on: d, unless m is simulated. The race detector
// does not see it, since a TryLock that fails must order nothing.
func (m *Mutex) resolve(d *Driver) lock {
	word := race.Peek(&m.State)
	if state(word)&simulated != 0 {
		if state(word&^holds.Seen) == m.mark() {
			return lock{&(*simulation)(unsafe.Pointer(m)).driver, m, 8} // the same id in every run
		}
		// A copy has no Driver behind it, and becomes an unlocked Mutex on the real memory.
		atomic.CompareAndSwapUint64(&m.State, word, word&holds.Seen)
	}
	return lock{d, m, m.address()}
}

// hasQueue reports whether calls wait, in which case it is no use to try for the lock. It is
// only a hint: it orders nothing, and is always false for a simulated Mutex.
func (m *Mutex) hasQueue() bool { return state(race.Peek(&m.State))&queued != 0 }

func (l lock) load() state {
	if l.mem != nil {
		return l.loadRegister()
	}
	return state(atomic.LoadUint64(&l.mutex.State) &^ holds.Seen)
}

//go:noinline
func (d *Driver) loadRegister() state { return state(d.word.Load()) }

func (l lock) swap(old, next state) bool {
	if l.mem != nil {
		return l.word.CompareAndSwap(uint64(old), uint64(next))
	}
	word := &l.mutex.State // holds.Seen must stay as it is. That bit is never cleared
	return atomic.CompareAndSwapUint64(word, uint64(old), uint64(next)) ||
		holds.Recorded && atomic.CompareAndSwapUint64(word, uint64(old)|holds.Seen, uint64(next)|holds.Seen)
}

// Readers must not order each other under the race detector, so their changes to the
// word are hidden from it. They acquire what writers released on the word, and release
// on a second address, which writers acquire. A simulated register has a lock of its
// own, which the detector must see.

// peek is like load, but orders nothing under the race detector.
func (l lock) peek() state {
	if race.Enabled && l.mem == nil {
		return state(race.Peek(&l.mutex.State) &^ holds.Seen)
	}
	return l.load()
}

// take adds a holder to a word that allows it, unless the word is no longer s.
func (l lock) take(s state, shared bool) bool {
	if !shared {
		taken := l.swap(s, held)
		if taken {
			l.mutex.FollowReaders()
		}
		return taken
	}
	taken := l.swapUnseen(s, s+oneReader)
	if taken {
		race.Acquire(&l.mutex.State)
	}
	return taken
}

// drop takes a holder out of a word that has one, unless the word is no longer s.
func (l lock) drop(s state, shared bool) bool {
	if !shared {
		return l.swap(s, 0)
	}
	race.ReleaseBeside(&l.mutex.State)
	return l.swapUnseen(s, s-oneReader)
}

func (l lock) swapUnseen(old, next state) bool {
	if race.Enabled && l.mem == nil {
		race.Disable()
		defer race.Enable()
	}
	return l.swap(old, next)
}

// FollowReaders tells the race detector that a writer comes after the readers so far.
func (m *Mutex) FollowReaders() { race.AcquireBeside(&m.State) }

// record returns l's name in the debug build's records, which leave out the explorer's locks.
func (l lock) record() holds.Lock {
	if !holds.Recorded || l.mem.Explored() {
		return holds.Lock{}
	}
	return holds.LockAt(l.spec.Package, &l.mutex.State)
}
