package safemem

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/internal/memory/sim"
)

// Number is a register that holds 0 … limit, for a limit fixed when it is made.
type Number struct {
	_     noCopy
	value uint32
	limit uint32
	cell  *sim.Cell
}

// Number returns a register that holds 0 … limit. The name appears in traces
// and panics. It panics unless limit is in 0 … math.MaxInt32.
func (m *Memory) Number(kind Kind, name string, limit int) Number {
	return m.number(kind, name, scalar, limit)
}

// Numbers returns n registers named name[0] … name[n-1], as Number makes them.
func (m *Memory) Numbers(kind Kind, name string, n, limit int) []Number {
	checkLength(name, n)
	array := make([]Number, n)
	for i := range array {
		array[i] = m.number(kind, name, i, limit)
	}
	return array
}

func (m *Memory) number(kind Kind, name string, index, limit int) Number {
	if uint(limit) > math.MaxInt32 {
		panic(fmt.Sprintf("safemem: limit %d of register %s is outside 0 to %d", limit, name, math.MaxInt32))
	}
	return Number{limit: uint32(limit), cell: m.newCell(kind, name, index, uint64(limit))}
}

// Init makes v the register's first value. Call it before the register is shared. It panics
// if v is outside the register's range.
func (r *Number) Init(v int) {
	if r.cell == nil {
		r.Store(v)
		return
	}
	r.check(v)
	r.cell.Init(uint64(v))
}

// Load reads the register.
//
//go:nosplit
func (r *Number) Load() int {
	if r.cell != nil {
		return int(r.cell.Load())
	}
	sim.Stray()
	return int(atomic.LoadUint32(&r.value))
}

// Store writes v. It panics if v is outside the register's range.
//
//go:nosplit
func (r *Number) Store(v int) {
	if r.cell != nil {
		r.check(v)
		r.cell.Store(uint64(v))
		return
	}
	sim.Stray()
	r.check(v)
	hardware.StoreUint32(&r.value, uint32(v))
}

func (r *Number) check(v int) {
	if uint(v) > uint(r.limit) {
		r.reject(v)
	}
}

func (r *Number) reject(v int) {
	name := "a register" // real registers keep no name, to stay small
	if r.cell != nil {
		name = "register " + r.cell.Name
	}
	panic(fmt.Sprintf("safemem: store of %d in %s that holds 0 to %d", v, name, r.limit))
}

// Bit is a register that holds true or false.
type Bit struct {
	number Number
}

// Bit returns a register of one bit. The name appears in traces and panics.
func (m *Memory) Bit(kind Kind, name string) Bit {
	return Bit{m.Number(kind, name, 1)}
}

// Init makes v the bit's first value. Call it before the bit is shared.
func (r *Bit) Init(v bool) { r.number.Init(int(digit(v))) }

// Load reads the bit.
func (r *Bit) Load() bool { return r.number.Load() != 0 }

// Store writes the bit.
func (r *Bit) Store(v bool) { r.number.Store(int(digit(v))) }

func digit(v bool) uint8 {
	if v {
		return 1
	}
	return 0
}
