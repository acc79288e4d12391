package safemem

import (
	"fmt"
	"math/bits"
	"unsafe"

	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/internal/memory/sim"
)

// Bits is an array of one-bit registers, each with writers of its own.
//
// Its scans are not snapshots: they read one register at a time, in ascending
// order. On amd64 they read eight neighbours with one load, which is the
// schedule in which no other thread runs between those eight reads.
//
// Scans take a set of indexes as a []uint64 of at least (n+63)/64 words, with
// index i at bit i%64 of word i/64.
type Bits struct {
	_     noCopy
	real  []hardware.Unit
	array sim.Array // in place of real
	n     int
	mem   *Memory
}

const bitsPerUnit = hardware.BitsPerUnit

// The methods of Bits and Number that a lock calls at each step are marked go:nosplit. They are
// too large to inline and have small frames, so the check of the stack would be a real part of their cost.

// Bits returns n one-bit registers named name[0] … name[n-1].
func (m *Memory) Bits(kind Kind, name string, n int) Bits {
	checkLength(name, n)
	if array := sim.ArrayOf((*sim.Memory)(m), name); array != nil {
		return Bits{array: array, n: n, mem: m}
	}
	var array cells
	for i := range n {
		if cell := m.newCell(kind, name, i, 1); cell != nil {
			array = append(array, cell)
		}
	}
	if array != nil {
		return Bits{array: array, n: n, mem: m}
	}
	return Bits{real: make([]hardware.Unit, (n+bitsPerUnit-1)/bitsPerUnit), n: n}
}

// cells is an array on a simulated memory.
type cells []*sim.Cell

func (c cells) Load(i int) bool     { return c[i].Load() != 0 }
func (c cells) Store(i int, v bool) { c[i].Store(uint64(digit(v))) }
func (c cells) Extent() int         { return len(c) }

// Pack moves arrays side by side, so that small ones share a cache line.
// Call it before they are shared.
func Pack(arrays ...*Bits) {
	total := 0
	for _, b := range arrays {
		total += len(b.real)
	}
	block := make([]hardware.Unit, max(total, 64/int(unsafe.Sizeof(hardware.Unit(0))))) // a line of its own
	for _, b := range arrays {
		n := copy(block, b.real)
		b.real, block = block[:n:n], block[n:]
	}
}

// Init makes v the first value of register i. Call it before the array is shared.
func (b *Bits) Init(i int, v bool) {
	b.check(i)
	if array, ok := b.array.(cells); ok {
		array[i].Init(uint64(digit(v)))
	} else {
		b.Store(i, v)
	}
}

// Load reads register i.
//
//go:nosplit
func (b *Bits) Load(i int) bool {
	b.check(i)
	if b.array != nil {
		return b.array.Load(i)
	}
	sim.Stray()
	return hardware.LoadUnit(&b.real[uint(i)/bitsPerUnit])>>(uint(i)%bitsPerUnit)&1 != 0
}

// Store writes register i.
//
//go:nosplit
func (b *Bits) Store(i int, v bool) {
	if uint(i) < uint(b.n) && b.array == nil {
		sim.Stray()
		hardware.StoreBit(unsafe.SliceData(b.real), uint(i), v)
		return
	}
	b.check(i)
	b.array.Store(i, v)
}

// StoreFenced does what Store and then [Memory.Fence] would, but faster.
//
//go:nosplit
func (b *Bits) StoreFenced(i int, v bool) {
	if uint(i) < uint(b.n) && b.array == nil {
		sim.Stray()
		hardware.StoreBitFenced(unsafe.SliceData(b.real), uint(i), v)
		return
	}
	b.Store(i, v)
	b.mem.Fence()
}

// Find returns the first i in from … to-1 whose register reads true, or to.
func (b *Bits) Find(from, to int) int {
	if from >= to {
		return to
	}
	return b.find(from, to)
}

//go:nosplit
func (b *Bits) find(from, to int) int {
	if len(b.real) == 1 && from >= 0 && to <= b.n {
		sim.Stray()
		if raised := hardware.LoadUnit(&b.real[0]) >> (uint(from) % 64); raised != 0 {
			return min(from+bits.TrailingZeros64(raised), to)
		}
		return to
	}
	return b.findInMany(from, to)
}

func (b *Bits) findInMany(from, to int) int {
	b.check(from)
	b.check(to - 1)
	if b.array != nil {
		for end := min(to, b.array.Extent()); from < end; from++ {
			if b.array.Load(from) {
				return from
			}
		}
		return to
	}
	sim.Stray()
	for i := uint(from); i < uint(to); i += bitsPerUnit - i%bitsPerUnit {
		if raised := hardware.LoadUnit(&b.real[i/bitsPerUnit]) >> (i % bitsPerUnit); raised != 0 {
			return min(int(i)+bits.TrailingZeros64(raised), to)
		}
	}
	return to
}

// Collect reads every register, and makes set the indexes that read true.
//
//go:nosplit
func (b *Bits) Collect(set []uint64) {
	if len(b.real) == 1 && len(set) == 1 {
		sim.Stray()
		set[0] = hardware.LoadUnit(&b.real[0])
	} else {
		b.collectMany(set)
	}
}

func (b *Bits) collectMany(set []uint64) {
	if 64*len(set) < b.n {
		panic("safemem: set is too small for its array of bits")
	}
	if b.array != nil {
		clear(set)
		for i := range b.array.Extent() {
			if b.array.Load(i) {
				set[i/64] |= 1 << (i % 64)
			}
		}
		return
	}
	for w := range set {
		set[w] = b.loadWord(w)
	}
}

// Retain reads the registers in set, and removes those that read false. It
// reports whether it removed any.
func (b *Bits) Retain(set []uint64) bool {
	if len(b.real) == 1 && len(set) == 1 {
		sim.Stray()
		members := set[0]
		set[0] &= hardware.LoadUnit(&b.real[0])
		return set[0] != members
	}
	return b.retainMany(set)
}

func (b *Bits) retainMany(set []uint64) bool {
	removed := false
	for w, members := range set {
		if members == 0 {
			continue
		}
		kept := members
		if b.array == nil {
			kept &= b.loadWord(w)
		} else {
			for rest := members; rest != 0; rest &= rest - 1 {
				if i := bits.TrailingZeros64(rest); !b.Load(64*w + i) {
					set[w] &^= 1 << i // at once, since the explorer reads the set between loads
				}
			}
			kept = set[w]
		}
		set[w], removed = kept, removed || kept != members
	}
	return removed
}

// loadWord reads the real registers that word w of a set stands for.
func (b *Bits) loadWord(w int) (raised uint64) {
	const units = 64 / bitsPerUnit
	sim.Stray()
	for u, end := w*units, min((w+1)*units, len(b.real)); u < end; u++ {
		raised |= hardware.LoadUnit(&b.real[u]) << (uint(u) % units * bitsPerUnit)
	}
	return raised
}

func (b *Bits) check(i int) {
	if uint(i) >= uint(b.n) {
		panic(indexError{i, b.n})
	}
}

// indexError formats its message late, which lets check inline.
type indexError struct{ i, n int }

func (e indexError) Error() string {
	return fmt.Sprintf("safemem: index %d is outside an array of %d bits", e.i, e.n)
}
