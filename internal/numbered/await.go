package numbered

import (
	"sync/atomic"

	"golang.org/x/sys/cpu"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/internal/memory/poll"
)

// A thread spins for longer each time that spinning ends a wait, and for less each
// time that it does not: then the awaited thread is probably not on a core.
const fewestSpins, mostSpins = 16, 2048

// pulse is a counter that a thread advances when it ends a wait that was too long to spin
// through. It tells the other waiters that the lock is moving, so that they stay awake.
// One passage can need a step from each waiter in turn. If they all slept between their
// steps, every passage would take several sleeps, and so the waits would stay long for ever.
//
// It is a hint, so two beats that race and count as one do no harm.
type pulse struct {
	_     cpu.CacheLinePad
	beats uint32
	_     cpu.CacheLinePad
}

func (p *pulse) read() uint32 { return atomic.LoadUint32(&p.beats) }
func (p *pulse) beat()        { hardware.StoreUint32(&p.beats, p.read()+1) }

// await steps the thread until it is no longer blocked.
func (h *handle) await() (status algorithm.Status) {
	if h.mem.Explored() {
		return h.awaitExplored()
	}
	if h.mem == nil { // a flickering write does not end until its writer runs again
		for range fewestSpins + h.spins {
			status = h.machine.Step(h.p)
			if status != algorithm.Blocked {
				h.spins = min(h.spins+fewestSpins, mostSpins)
				return status
			}
		}
		h.spins /= 2
	}
	var backoff poll.Backoff
	for seen := h.pulse.read(); status == algorithm.Blocked; status = h.machine.Step(h.p) {
		if now := h.pulse.read(); now != seen {
			seen = now
			backoff.Restart()
		}
		backoff.Pause()
	}
	h.pulse.beat()
	return status
}

func (h *handle) awaitExplored() (status algorithm.Status) {
	h.mem.Await(func() bool {
		h.mem.Checkpoint()
		status = h.machine.Step(h.p)
		return status != algorithm.Blocked
	})
	return status
}
