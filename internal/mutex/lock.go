package mutex

import (
	"sync/atomic"
	"unsafe"

	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/race"
)

func (m *Mutex) address() uint64 { return uint64(uintptr(unsafe.Pointer(m))) }

// simulation keeps the Kind right behind the Mutex, where it needs no pointer to be
// found, and dies with it.
type simulation struct {
	Mutex
	kind Kind
}

func (m *Mutex) mark() state { return state(m.address())<<3 | simulated }

// lock is a Mutex, with what it runs on.
type lock struct {
	*Kind
	mutex *Mutex
	id    uint64 // its key in the table, and the owner of its queue's guard
}

// on orders nothing under the race detector, so that a TryLock that fails does not.
func (m *Mutex) on(k *Kind) lock {
	// A copy has no Kind behind it, and becomes an unlocked Mutex on the real memory.
	s := state(race.Peek(&m.State))
	if s == m.mark() {
		return lock{&(*simulation)(unsafe.Pointer(m)).kind, m, 8} // the same id in every run
	}
	if s&simulated != 0 {
		atomic.CompareAndSwapUint64(&m.State, uint64(s), Idle)
	}
	return lock{k, m, m.address()}
}

func (l lock) load() state {
	if l.mem != nil {
		return l.loadRegister()
	}
	return state(atomic.LoadUint64(&l.mutex.State))
}

//go:noinline
func (k *Kind) loadRegister() state { return state(k.word.Load()) }

func (l lock) swap(old, next state) bool {
	if l.mem != nil {
		return l.word.CompareAndSwap(uint64(old), uint64(next))
	}
	return atomic.CompareAndSwapUint64(&l.mutex.State, uint64(old), uint64(next))
}

// Readers must not order each other under the race detector, so their changes to the
// word are hidden from it. They acquire what writers released on the word, and release
// on a second address, which writers acquire. A simulated register has a lock of its
// own, which the detector must see.

func (l lock) peek() state {
	if race.Enabled && l.mem == nil {
		return state(race.Peek(&l.mutex.State))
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
