// Package sim defines the interface through which safemem's registers reach a memory other
// than the machine's own: the flickering one, the explorer's, or a lock file. It is internal,
// so that this interface can change without breaking users.
package sim

import "reflect"

// RegisterKind says what a read that overlaps a write may return. safemem.Kind describes each value.
type RegisterKind uint8

// The kinds of register.
const (
	Atomic RegisterKind = iota
	Safe
	WriteSafe
	Regular
	MultiSafe
	MultiRegular

	// Coin is for a Choice: every read returns any value.
	Coin
)

// HasOneWriter reports whether it is a misuse for writes to overlap.
func (k RegisterKind) HasOneWriter() bool { return k == Safe || k == Regular }

// ReadsAnyValue reports whether a read that overlaps a write may return any value.
func (k RegisterKind) ReadsAnyValue() bool { return k != Atomic && !k.IsRegular() }

// IsRegular reports whether it may return only the value before, or one that is being written.
func (k RegisterKind) IsRegular() bool { return k == Regular || k == MultiRegular }

// Spec describes a register that holds 0 … Max and starts at 0.
type Spec struct {
	Name string
	Kind RegisterKind
	Max  uint64
}

// Register is one simulated register.
type Register interface {
	Load() uint64
	Store(v uint64)

	// Init is a Store that takes no time, before the register is shared.
	Init(v uint64)

	// BeginUpdate and EndUpdate bracket one atomic read-modify-write. A single
	// method that took a func would make that func escape on the real memory too.
	BeginUpdate() uint64
	EndUpdate(v uint64)
}

// Cell wraps a Register, so that a register on the real memory needs only a nil pointer
// in its place, and not a whole interface value.
type Cell struct {
	Register
	Name string
}

// Backend is a simulated memory.
type Backend interface {
	NewRegister(Spec) Register
	Flickered() uint64
}

// Scheduler is a Backend that also decides which thread runs.
type Scheduler interface {
	Backend
	Fence()
	Checkpoint()
	EndDoorway()

	// Alias tells the explorer to look at to wherever it meets the pointer from.
	Alias(from, to reflect.Value)

	// BeginAwait precedes the first test of an awaited condition. FailTest takes
	// its result, and follows each test that found the condition false.
	BeginAwait() (mark int)
	FailTest(mark int)
	EndAwait()
}

// Memory is the underlying type of safemem.Memory.
type Memory struct {
	backend   Backend
	scheduler Scheduler // the backend, if it is one
	arrays    Arrays    // not a func, which would make a Memory incomparable
}

// Arrays supplies arrays of bits, by name.
type Arrays interface{ Array(name string) Array }

// Array is an array of one-bit registers that is not on the real memory.
type Array interface {
	Load(i int) bool
	Store(i int, v bool)

	// Extent returns an index from which on every register is false. A scan calls it once,
	// and that call counts as its read of all those registers.
	Extent() int
}

// Overlay returns a memory that takes arrays of bits from arrays, and all else from under.
func Overlay(under *Memory, arrays Arrays) *Memory {
	return &Memory{backend: BackendOf(under), scheduler: SchedulerOf(under), arrays: arrays}
}

// ArrayOf returns the array of that name if m is an overlay, or else nil.
func ArrayOf(m *Memory, name string) Array {
	if m == nil || m.arrays == nil {
		return nil
	}
	return m.arrays.Array(name)
}

// NewMemory returns a memory that b simulates.
func NewMemory(b Backend) *Memory {
	s, _ := b.(Scheduler)
	return &Memory{backend: b, scheduler: s}
}

// BackendOf returns m's backend, or nil for the real memory.
func BackendOf(m *Memory) Backend {
	if m == nil {
		return nil
	}
	return m.backend
}

// SchedulerOf returns m's scheduler, or nil if Go's scheduler runs its threads.
func SchedulerOf(m *Memory) Scheduler {
	if m == nil {
		return nil
	}
	return m.scheduler
}

// Alias tells m's scheduler, if it has one, of state that no field leads to:
// whoever holds from also depends on to.
func Alias[From, To any](m *Memory, from *From, to *To) {
	if s := SchedulerOf(m); s != nil {
		s.Alias(reflect.ValueOf(from), reflect.ValueOf(to))
	}
}

// Choice is a decision that an algorithm leaves open. The explorer tries every outcome of
// it, and on any other memory it is always 0.
type Choice struct{ cell *Cell }

// NewChoice returns a choice among 0 … n-1.
func NewChoice(m *Memory, name string, n int) Choice {
	if SchedulerOf(m) == nil {
		return Choice{}
	}
	return Choice{&Cell{Name: name, Register: m.backend.NewRegister(Spec{Name: name, Kind: Coin, Max: uint64(n - 1)})}}
}

// Pick makes the decision afresh.
func (c Choice) Pick() int {
	if c.cell == nil {
		return 0
	}
	return int(c.cell.Load())
}
