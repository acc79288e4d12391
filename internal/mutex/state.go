package mutex

import (
	"sync/atomic"
	"unsafe"

	"github.com/fairlock/fairlock/internal/race"
)

// state is a value of a Mutex's word.
//
//	bits  field      meaning
//	0     held       an exclusive holder that is in no cohort
//	1     queued     calls wait, so newcomers must go through the queue
//	2     handed     with held: the holder came from the queue, not by the idle path
//	3     simulated  the rest is the Mutex's own address: see simulation
//	4-63  readers    the number of shared holders
//
// 0 means that nobody holds the lock or waits for it. While queued is set, the
// word changes only under the queue's guard, except that readers other than the
// last may leave.
type state uint64

const (
	held state = 1 << iota
	queued
	handed
	simulated
	oneReader
)

// The values of Mutex.State that the idle paths swap.
const (
	Idle      = 0
	Held      = uint64(held)
	OneReader = uint64(oneReader)
)

// claim is what a call asks for, and adds to the word when it gets it.
type claim state

const (
	exclusive = claim(held)
	shared    = claim(oneReader)
)

// allows reports whether the holders in s leave room for c.
func (s state) allows(c claim) bool { return s&held == 0 && (c == shared || s < oneReader) }

// ref is a Mutex, together with its simulation if it has one.
type ref struct {
	*Mutex
	sim *simulation
}

func (m *Mutex) address() uintptr { return uintptr(unsafe.Pointer(m)) }

// ref orders nothing under the race detector, so that a TryLock that fails does not.
func (m *Mutex) ref() ref {
	if s := state(race.Peek(&m.State)); s&simulated != 0 {
		return ref{m, m.simulation(s)}
	}
	return ref{Mutex: m}
}

func (r ref) load() state {
	if r.sim != nil {
		return state(r.sim.word.Load())
	}
	return state(atomic.LoadUint64(&r.State))
}

func (r ref) swap(old, next state) bool {
	if r.sim != nil {
		return r.sim.word.CompareAndSwap(uint64(old), uint64(next))
	}
	return atomic.CompareAndSwapUint64(&r.State, uint64(old), uint64(next))
}

// take grants c at once if nobody waits and the holders allow it. Unless it is
// exclusive and succeeds, it orders nothing under the race detector.
func (r ref) take(c claim) bool {
	r.hide()
	s := r.load()
	for c == shared && s&(held|queued) == 0 {
		if r.swap(s, s+oneReader) {
			r.show()
			return true
		}
		s = r.load()
	}
	r.show()
	return s == 0 && r.swap(0, held)
}

// hide keeps accesses to the real word from the race detector, until show. A
// simulated register has a lock of its own, which the detector must see.
func (r ref) hide() {
	if r.sim == nil {
		race.Disable()
	}
}

func (r ref) show() {
	if r.sim == nil {
		race.Enable()
	}
}
