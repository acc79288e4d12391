// Package numbered is the driver that runs an algorithm as its paper does, for a fixed set of
// numbered threads. It implements the Lock of all five public packages. Each thread runs its
// own steps, and waits by polling.
package numbered

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/cpu"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/safemem"
)

// MaxThreads is the most threads that a Lock serves. Each thread keeps a set of
// the others, so a Lock's size grows with the square of their number.
const MaxThreads = 4096

// Lock implements the Lock of every public package. It adds only loads and stores to what
// its algorithm does.
type Lock struct {
	_       [0]sync.Mutex // makes go vet report a copy
	handles []handle
}

// handle is one thread's sync.Locker.
type handle struct {
	pkg     string
	mem     *safemem.Memory
	machine algorithm.Machine
	p       int

	pulse *pulse

	phase phase
	spins int // how much longer than the least it may spin in its next wait

	_ cpu.CacheLinePad
}

// phase only detects misuse. In correct use one goroutine at a time touches it,
// so its store can be a plain one. Under the race detector it is atomic, so that
// two goroutines on one handle get the same panic there.
type phase struct{ value uint32 }

func (p *phase) load() uint32 { return atomic.LoadUint32(&p.value) }

func (p *phase) store(v uint32) {
	if race.Enabled {
		atomic.StoreUint32(&p.value, v)
	} else {
		p.value = v
	}
}

const (
	outside = iota
	entering
	inside
	failed // a recovery has begun and not ended
)

// Init readies l for threads 0 … n-1.
func (l *Lock) Init(spec *algorithm.Spec, mem *safemem.Memory, n int) {
	if n < 1 || n > MaxThreads {
		panic(fmt.Sprintf("%s: number of threads %d is out of range 1 to %d", spec.Package, n, MaxThreads))
	}
	machine := spec.New(mem, n)
	l.handles = make([]handle, n)
	pulse := new(pulse)
	for p := range l.handles {
		l.handles[p] = handle{pkg: spec.Package, mem: mem, machine: machine, p: p, pulse: pulse}
	}
}

// Locker returns thread p's handle, and panics if there is no such thread.
func (l *Lock) Locker(spec *algorithm.Spec, p int) sync.Locker { return l.handle(spec, p) }

func (l *Lock) handle(spec *algorithm.Spec, p int) *handle {
	if l.handles == nil {
		panic(spec.Package + ": Lock was not made by New or NewOn")
	}
	if p < 0 || p >= len(l.handles) {
		panic(fmt.Sprintf("%s: thread %d is out of range 0 to %d", spec.Package, p, len(l.handles)-1))
	}
	return &l.handles[p]
}

func (h *handle) Lock() {
	if phase := h.phase.load(); phase != outside {
		h.refuse(phase)
	}
	h.phase.store(entering)
	h.machine.Step(h.p) // the doorway
	h.mem.EndDoorway()
	for status := algorithm.Moved; status != algorithm.Entered; {
		h.mem.Checkpoint()
		status = h.machine.Step(h.p)
		if status == algorithm.Blocked {
			status = h.await()
		}
	}
	h.phase.store(inside)
}

func (h *handle) refuse(phase uint32) {
	if phase == failed {
		panic(fmt.Sprintf("%s: lock by thread %d before its recovery has ended", h.pkg, h.p))
	}
	panic(fmt.Sprintf("%s: handle of thread %d is already in use: it serves one goroutine at a time", h.pkg, h.p))
}

func (h *handle) Unlock() {
	if h.phase.load() != inside {
		panic(fmt.Sprintf("%s: unlock of unlocked lock by thread %d", h.pkg, h.p))
	}
	h.mem.Checkpoint()
	h.machine.Leave(h.p)
	h.phase.store(outside)
}

// Recover runs the algorithm's recovery for thread p, until that ends or ctx does.
func (l *Lock) Recover(ctx context.Context, spec *algorithm.Spec, p int) error {
	h := l.handle(spec, p)
	if ctx == nil {
		panic(h.pkg + ": Recover with nil context")
	}
	recoverer, ok := h.machine.(algorithm.Recoverer)
	if !ok {
		return fmt.Errorf("%s: no recovery is proved for this variant: %w", h.pkg, errors.ErrUnsupported)
	}
	h.phase.store(failed)
	recoverer.Reset(p)
	var err error
	h.mem.Await(func() bool {
		h.mem.Checkpoint()
		err = ctx.Err()
		return err != nil || recoverer.Rejoin(p)
	})
	if err == nil {
		h.phase.store(outside)
	}
	return err
}
