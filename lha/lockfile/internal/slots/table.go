// Package slots is the driver that runs lha between processes, on words that they share. A
// slot is one of the algorithm's thread numbers, and has one owner at a time.
//
// The paper lets a thread fail at any step and then recover. Here a process that dies counts
// as such a failure, and whoever next owns its slot runs the recovery. A call that gives up
// fails on purpose, and recovers in the same way. The explorer checks both: see model_test.go.
//
// The package makes no system call on a passage. A Table and its Slots serve one goroutine at a time.
package slots

import (
	"os"

	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/safemem"
)

// The words come in lines: one that is common, and then one a slot. All start at 0.
// This layout is stored in lock files, so it must never change: see docs/lockfile.md.
const (
	lineWords = 16

	extent   = 0 // no slot from this one on has had an owner
	inside   = 1 // not 0 from an entry until its Leave, unless that abandons the lock
	arrivals = 2 // the latest stamp

	doorwayBit = 0 // dw
	claimBit   = 1 // cc
	turnBits   = 2 // the two of turn
	sleepers   = 4 // for each of the four bits, a count that is odd if someone may be asleep on it
	use        = 8 // a usage
	stamp      = 9 // changes before each doorway, and tells which waiter is the youngest

	// These never decide who enters. The first release leaves them alone.
	noted     = 10 // the stamp of the passage that the rest describe
	pid       = 11
	arrivedAt = 12 // two words: nanoseconds since 1970, the low half first
	enteredAt = 14 // the same, or 0 if it did not wait
)

// usage is what the owner of a slot is doing, or the last one was.
type usage uint32

const (
	idle usage = iota // and nx is 0; the next value says that it is 1
	_
	busy    // its bits may be raised
	waiting // busy, and between the doorway and the entry
	failed  // its bits are lowered, but steps 43-46 are still to do
)

// Words returns the number of words that n slots take.
func Words(n int) int { return lineWords * (1 + n) }

func lineOf(slot int) int { return lineWords * (1 + slot) }
func slotOf(word int) int { return word/lineWords - 1 }

// Kernel says who owns the slots. It frees those of a process that dies, and of no
// other. It never decides who enters.
type Kernel interface {
	// Claim makes the caller the owner of a slot, unless it has another.
	Claim(slot int) (bool, error)
	Disown(slot int) error

	// Wake wakes all who sleep on a word that has just changed from old.
	Wake(word *uint32, old uint32)
}

// Simulation stands in for the words under the explorer.
type Simulation interface {
	Load(word int) uint32
	Store(word int, v uint32)
	Raise(word int, least uint32)

	// Stamps grow without a bound. Stamp need only differ from its last result for
	// that slot just when there has been a Restamp since.
	Restamp(slot int)
	Stamp(slot int) uint32
}

// Table is one process's view of the slots.
type Table struct {
	n      int
	words  []uint32
	kernel Kernel
	mine   map[int]*Slot
	pid    uint32
	clock  clock

	sim Simulation
	mem *safemem.Memory
}

// New returns a Table for n slots on words.
func New(words []uint32, n int, kernel Kernel) *Table {
	return &Table{n: n, words: words[:Words(n)], kernel: kernel, mine: map[int]*Slot{}, pid: uint32(os.Getpid())}
}

// NewSimulated returns a Table on sim, whose registers are on mem.
func NewSimulated(mem *safemem.Memory, sim Simulation, n int, kernel Kernel) *Table {
	return &Table{n: n, kernel: kernel, mine: map[int]*Slot{}, sim: sim, mem: mem}
}

func (t *Table) load(word int) uint32 {
	if t.sim != nil {
		return t.sim.Load(word)
	}
	return hardware.LoadMapped(&t.words[word])
}

func (t *Table) store(word int, v uint32) {
	if t.sim != nil {
		t.sim.Store(word, v)
	} else {
		hardware.StoreMapped(&t.words[word], v)
	}
}

// extend makes every scan that starts from now on cover a slot.
func (t *Table) extend(slot int) {
	if t.sim != nil {
		t.sim.Raise(extent, uint32(slot+1))
		return
	}
	for old := t.load(extent); old <= uint32(slot); old = t.load(extent) {
		hardware.CompareAndSwapMapped(&t.words[extent], old, uint32(slot+1))
	}
}

// Extent returns the number from which on no slot has had an owner.
func (t *Table) Extent() int { return int(min(t.load(extent), uint32(t.n))) }

func (t *Table) usage(slot int) usage { return usage(t.load(lineOf(slot) + use)) }

// LooksIdle reports whether a slot is neither in a passage nor waiting to recover.
// It reads no slot past the extent, since that part of a file may be a hole.
func (t *Table) LooksIdle(slot int) bool { return slot >= t.Extent() || t.usage(slot) < busy }

// LooksWaiting reports whether a slot waits for the lock, if its owner lives.
func (t *Table) LooksWaiting(slot int) bool { return slot < t.Extent() && t.usage(slot) == waiting }

// Owns reports whether a slot is the caller's.
func (t *Table) Owns(slot int) bool { return t.mine[slot] != nil }

// Wipe forgets all but whether the last holder abandoned the lock. It is for when
// no slot has an owner, and the words may be whatever a power cut left. It takes a copy
// of them, so that holes stay holes.
func (t *Table) Wipe(copied []uint32) {
	for word, value := range copied {
		if word != inside && value != 0 {
			t.store(word, 0)
		}
	}
}

// GiveUpAll gives up every slot of the caller's that is in a passage.
func (t *Table) GiveUpAll() {
	for slot, s := range t.mine {
		if u := t.usage(slot); u == busy || u == waiting {
			s.GiveUp()
		}
	}
}

// Bury lowers the bits of a slot if its owner is dead, and reports whether it was.
func (t *Table) Bury(slot int) (dead bool, err error) {
	s, err := t.Take(slot)
	if s == nil {
		return false, err
	}
	return true, s.Drop()
}

// Occupied reports whether a living owner holds the lock or is on its way to it. If none
// does, all the dead have been buried.
func (t *Table) Occupied() (bool, error) {
	for slot := range t.Extent() {
		u, err := t.livingUsage(slot)
		if u != idle || err != nil {
			return err == nil, err
		}
	}
	return false, nil
}

// Census buries all the dead, and counts the living who have passed the doorway and wait.
func (t *Table) Census() (waiters int, err error) {
	for slot := range t.Extent() {
		u, err := t.livingUsage(slot)
		if err != nil {
			return 0, err
		}
		if u == waiting {
			waiters++
		}
	}
	return waiters, nil
}

// livingUsage returns busy or waiting for a slot that is so and has an owner, and idle for any
// other. It buries a dead one.
func (t *Table) livingUsage(slot int) (usage, error) {
	u := t.usage(slot)
	if u != busy && u != waiting {
		return idle, nil
	}
	dead, err := t.Bury(slot)
	if dead || err != nil {
		return idle, err
	}
	return u, nil
}
