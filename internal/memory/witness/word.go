package witness

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/safemem"
)

// Word is an atomic.Uint64 that becomes a register under the explorer. The zero
// value is an ordinary one.
type Word struct {
	_        [0]atomic.Uint64 // aligns value. That type's methods would keep ours from inlining
	value    uint64
	explored *Witness // holds the value instead, if it is not nil
}

// Init puts an unused Word on mem. The name appears in the explorer's traces.
func (w *Word) Init(mem *safemem.Memory, name string) { w.explored = New(mem, name) }

// Load returns the value.
func (w *Word) Load() uint64 {
	if w.explored != nil {
		return w.explored.Load()
	}
	return atomic.LoadUint64(&w.value)
}

// Swap stores next, and returns the value that it replaced.
func (w *Word) Swap(next uint64) uint64 {
	if w.explored != nil {
		return w.explored.Swap(next)
	}
	return atomic.SwapUint64(&w.value, next)
}

// CompareAndSwap stores next if the value is old, and reports whether it did.
func (w *Word) CompareAndSwap(old, next uint64) bool {
	if w.explored != nil {
		return w.explored.CompareAndSwap(old, next)
	}
	return atomic.CompareAndSwapUint64(&w.value, old, next)
}

// SpinWhile loads the word until the bits in mask differ from value, or until it has
// made so many loads. The explorer skips this, since it tries every moment for the
// caller's next access anyway.
func (w *Word) SpinWhile(mask, value uint64, loads int) {
	for w.explored == nil && loads > 0 && atomic.LoadUint64(&w.value)&mask == value {
		loads--
	}
}

// Pointer is an atomic.Pointer whose accesses the explorer sees. The zero value
// is an ordinary one.
type Pointer[T any] struct {
	value   atomic.Pointer[T]
	witness *Witness
}

// Init puts an unused Pointer on mem. The name appears in the explorer's traces.
func (p *Pointer[T]) Init(mem *safemem.Memory, name string, value *T) {
	p.witness = New(mem, name)
	p.value.Store(value)
}

// Load returns the value.
func (p *Pointer[T]) Load() *T {
	p.witness.Read()
	return p.value.Load()
}

// Swap stores next, and returns the value that it replaced.
func (p *Pointer[T]) Swap(next *T) *T {
	p.witness.Write()
	return p.value.Swap(next)
}

// CompareAndSwap stores next if the value is old, and reports whether it did.
func (p *Pointer[T]) CompareAndSwap(old, next *T) bool {
	p.witness.Write()
	return p.value.CompareAndSwap(old, next)
}
