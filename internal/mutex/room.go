package mutex

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/safemem"
)

// room is all that a contended Mutex needs beyond its state word.
type room struct {
	// Fixed, or seldom written.
	owner     uintptr // the Mutex's address; a pointer would be a cycle, which blocks finalizers
	spec      *algorithm.Spec
	algorithm algorithm.Machine
	mem       *safemem.Memory
	word      *safemem.Word // the state word on a simulated memory, else nil
	seats     seats         // the seats that exist
	eager     atomic.Bool   // waiters may spin, and be woken early: see pacer

	_ cpu.CacheLinePad

	line    line
	waiters [maxSeats]*waiter // each belongs to the shift that has its seat

	// These belong to the shift that has set leaving.
	follower [maxSeats]uint8 // the seat that last came after each seat
	pacer    pacer
}

func newRoom(m *Mutex, spec *algorithm.Spec, mem *safemem.Memory, n int) *room {
	r := &room{spec: spec, algorithm: spec.New(mem, n), mem: mem, seats: seat(n) - 1}
	r.line.guard.Init(mem)
	for p := range n {
		r.follower[p] = uint8(r.seats.after(p))
	}
	if mem == nil {
		r.owner = m.address()
	} else {
		word := mem.Word("state")
		r.word = &word
	}
	r.eager.Store(mem != nil) // simulations have no pacer, and always exercise the early wake-up
	return r
}

func (m *Mutex) address() uintptr { return uintptr(unsafe.Pointer(m)) }

// enter returns a visit to m's room, which it builds if need be. A Mutex that
// was copied while idle gets a room of its own. Copying is a mistake, but one
// that sync.Mutex survives.
func (m *Mutex) enter(spec *algorithm.Spec) visit {
	for {
		r := m.room.Load()
		if r != nil && (r.owner == m.address() || r.mem != nil) {
			return visit{r, &m.State}
		}
		if r != nil {
			spec = r.spec
		}
		m.room.CompareAndSwap(r, newRoom(m, spec, nil, maxSeats))
	}
}

// visit returns a visit to m's room, which is nil if m was never contended.
func (m *Mutex) visit() visit { return visit{m.room.Load(), &m.State} }

// visit is one call's access to a room and to its Mutex's state word.
type visit struct {
	*room
	real *atomic.Uint64
}

func (v visit) load() state {
	if v.word != nil {
		return state(v.word.Load())
	}
	return state(v.real.Load())
}

func (v visit) swap(old, next state) bool {
	if v.word != nil {
		return v.word.CompareAndSwap(uint64(old), uint64(next))
	}
	return v.real.CompareAndSwap(uint64(old), uint64(next))
}
