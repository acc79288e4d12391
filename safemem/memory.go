package safemem

import (
	"fmt"
	"strconv"

	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/internal/memory/sim"
)

// Memory makes registers and orders accesses to them. A nil *Memory is the
// real memory, and all methods work on it.
type Memory sim.Memory

// Kind says what an algorithm's proof needs of a register. The real memory
// meets the needs of all; a simulated one gives no more than was asked.
type Kind uint8

const (
	// Atomic registers have any number of writers. A read that overlaps a write
	// returns the old value or the new one.
	Atomic = Kind(sim.Atomic)

	// Safe registers have one writer at a time. A read that overlaps a write
	// returns any value of the register's range.
	Safe = Kind(sim.Safe)

	// WriteSafe registers are read like Safe ones, but writes may overlap. When
	// all have ended, the register holds the value of the last to end.
	WriteSafe = Kind(sim.WriteSafe)

	// Regular registers have one writer at a time. A read that overlaps a write
	// returns the old value or the new one, so a later read may return the old again.
	Regular = Kind(sim.Regular)

	// MultiSafe registers are read like Safe ones, and writes may overlap. Writes
	// that do leave any value of the register's range.
	MultiSafe = Kind(sim.MultiSafe)

	// MultiRegular registers are Regular ones whose writes may overlap. Each write takes
	// effect at some moment within it, which puts all writes in one order. A read returns
	// the value of the last to take effect, or that of any write that it overlaps. So once
	// all have ended, every read returns the same one of their values.
	MultiRegular = Kind(sim.MultiRegular)
)

// Stats counts what has happened on a memory.
type Stats struct {
	// Flickered is the number of reads that overlapped a non-atomic write.
	Flickered uint64
}

// Stats returns the counts so far. They stay zero on the real memory.
func (m *Memory) Stats() Stats {
	if b := sim.BackendOf((*sim.Memory)(m)); b != nil {
		return Stats{Flickered: b.Flickered()}
	}
	return Stats{}
}

// Fence makes the caller's earlier stores take effect before its later loads.
func (m *Memory) Fence() {
	if m.Explored() {
		m.tell(sim.Scheduler.Fence)
	}
	hardware.Fence()
}

// EndDoorway tells the explorer that the calling thread now has its place in
// the order. It does nothing on other memories.
func (m *Memory) EndDoorway() {
	if m != nil {
		m.tell(sim.Scheduler.EndDoorway)
	}
}

// Checkpoint tells the explorer that what the calling thread does next depends
// only on the fields reachable from its sync.Locker: not on local variables,
// nor on which call of Checkpoint this is. The explorer then treats all paths
// to the same field values as one. It does nothing on other memories.
func (m *Memory) Checkpoint() {
	if m != nil {
		m.tell(sim.Scheduler.Checkpoint)
	}
}

// Explored reports whether m belongs to the explorer. Code on such a memory
// must wait through registers: the explorer cannot see channels, package sync
// or the clock.
func (m *Memory) Explored() bool {
	return m.scheduler() != nil
}

// tell stays out of line, so that its callers inline to a nil check.
//
//go:noinline
func (m *Memory) tell(event func(sim.Scheduler)) {
	if s := m.scheduler(); s != nil {
		event(s)
	}
}

func (m *Memory) scheduler() sim.Scheduler {
	return sim.SchedulerOf((*sim.Memory)(m))
}

// scalar is the index of a register that is not part of an array.
const scalar = -1

// newCell returns the simulation of a register, or nil on the real memory.
func (m *Memory) newCell(kind Kind, name string, index int, limit uint64) *sim.Cell {
	if kind > MultiRegular {
		panic(fmt.Sprintf("safemem: register %s has unknown kind %d", name, kind))
	}
	b := sim.BackendOf((*sim.Memory)(m))
	if b == nil {
		return nil
	}
	if index != scalar {
		// Not fmt, whose pool of buffers would order the makers of unrelated locks under -race.
		name += "[" + strconv.Itoa(index) + "]"
	}
	return &sim.Cell{Name: name, Register: b.NewRegister(sim.Spec{Name: name, Kind: sim.RegisterKind(kind), Max: limit})}
}

func checkLength(name string, n int) {
	if n < 0 {
		panic(fmt.Sprintf("safemem: array %s has negative length %d", name, n))
	}
}

// noCopy makes go vet report a copy of the struct that holds it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
