package park

import (
	"sync"

	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/safemem"
)

// signal blocks one goroutine until a Wake. A Wake that comes first is kept. Each
// wait chooses one of these, once:
//
//	the signal's own channel   as a rule, since it is the fastest
//	a fresh channel            in a testing/synctest bubble, if the bubble's clock must run on
//	the gate, a sync.Mutex     for other waits in a bubble, for the mutex profile, and for a Guard
//	a register                 under the explorer
//
// A channel made in a bubble is fatal to use outside it, so the signal's own is
// never made in one.
type signal struct {
	channel chan struct{} // the one for this wait, or nil
	own     chan struct{}

	gate sync.Mutex // once used, it is locked except between a Wake and the end of its sleep

	explored *witness.Witness
}

func (s *signal) init(mem *safemem.Memory) { s.explored = witness.New(mem, "signal") }

func (s *signal) useGate() {
	s.channel = nil
	s.gate.TryLock() // this fails except the first time, since the gate is otherwise locked already
}

// Wake ends one sleep.
func (s *signal) Wake() {
	if s.channel == nil {
		s.wakeOtherwise()
		return
	}
	s.channel <- struct{}{}
}

func (s *signal) wakeOtherwise() {
	switch {
	case s.explored == nil:
		s.gate.Unlock()
	case s.explored.Swap(1) != 0:
		panic("park: two wake-ups for one sleep")
	}
}

// Sleep blocks until a Wake, and reports true. If limit is reached first it reports
// false. It inlines, because each return after a goroutine switch is mispredicted.
func (s *signal) Sleep(limit *Limit) (woken bool) {
	if limit != nil || s.channel == nil {
		return s.sleepOtherwise(limit)
	}
	<-s.channel
	return true
}

func (s *signal) sleepOtherwise(limit *Limit) (woken bool) {
	switch {
	case s.explored != nil:
		s.explored.Memory.Await(func() bool {
			s.explored.Memory.Checkpoint() // a sleeper's only state is its call stack and its waiter
			woken = s.explored.CompareAndSwap(1, 0)
			return woken || limit.Reached()
		})
		return woken
	case s.channel == nil:
		s.gate.Lock()
		return true
	}
	return limit.await(s.channel)
}
