package safemem

import (
	"math"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/sim"
)

// Word is an atomic 64-bit register with read-modify-write, for building
// semaphores and the like. Each method but Load is also a fence. The zero
// value is a register on the real memory, which a lock under the explorer must not use.
type Word struct {
	value atomic.Uint64
	cell  *sim.Cell
}

// Word returns a register with read-modify-write. The name appears in traces.
func (m *Memory) Word(name string) Word {
	return Word{cell: m.newCell(Atomic, name, scalar, math.MaxUint64)}
}

// Init makes v the word's first value. Call it before the word is shared.
func (w *Word) Init(v uint64) {
	if w.cell != nil {
		w.cell.Init(v)
		return
	}
	w.value.Store(v)
}

// Load reads the word.
func (w *Word) Load() uint64 {
	if w.cell != nil {
		return w.cell.Load()
	}
	sim.Stray()
	return w.value.Load()
}

// Swap writes v and returns the value that it replaced.
func (w *Word) Swap(v uint64) uint64 {
	if w.cell != nil {
		return w.Update(func(uint64) uint64 { return v })
	}
	sim.Stray()
	return w.value.Swap(v)
}

// CompareAndSwap writes v if the word holds old, and reports whether it did.
func (w *Word) CompareAndSwap(old, v uint64) bool {
	if w.cell == nil {
		sim.Stray()
		return w.value.CompareAndSwap(old, v)
	}
	return old == w.Update(func(found uint64) uint64 {
		if found == old {
			return v
		}
		return found
	})
}

// Update replaces the word's value x by f(x) in one step, and returns x.
// f may be called more than once, and must not touch any register.
func (w *Word) Update(f func(uint64) uint64) uint64 {
	if w.cell != nil {
		old := w.cell.BeginUpdate()
		w.cell.EndUpdate(f(old))
		return old
	}
	sim.Stray()
	for {
		if old := w.value.Load(); w.value.CompareAndSwap(old, f(old)) {
			return old
		}
	}
}
