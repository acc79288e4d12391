package slots

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem"
)

// Slot is a slot that the caller owns. For one passage, call Ready until it reports
// true, then Arrive, then Step until it reports true, and then Enter and Leave. GiveUp ends
// a passage at any point.
type Slot struct {
	table   *Table
	number  int
	machine lha.Recovering
	nx      uint8
	failed  bool

	view view
}

// Take makes the caller the owner of a slot, and returns nil if it has an owner already. If the
// last owner died with it busy, Take runs steps 39-42.
func (t *Table) Take(slot int) (*Slot, error) {
	if t.mine[slot] != nil {
		return nil, nil
	}
	if free, err := t.kernel.Claim(slot); !free {
		return nil, err
	}
	t.extend(slot)
	s := &Slot{table: t, number: slot, view: view{table: t}}
	if t.sim == nil {
		s.view.line = (*[lineWords]uint32)(t.words[lineOf(slot):])
	}
	t.mine[slot] = s
	left := t.usage(slot)
	if left < busy {
		s.nx = uint8(left - idle)
	}
	mem := sim.Overlay((*sim.Memory)(t.mem), &s.view)
	s.machine = lha.OneThread((*safemem.Memory)(mem), t.n, slot, s.nx)
	if left >= busy {
		s.GiveUp()
	}
	return s, nil
}

// Number returns which slot s is.
func (s *Slot) Number() int { return s.number }

// Drop gives up the ownership of a slot that is not in a passage.
func (s *Slot) Drop() error {
	delete(s.table.mine, s.number)
	return s.table.kernel.Disown(s.number)
}

func (s *Slot) mark(u usage) {
	if s.view.line == nil {
		s.table.store(lineOf(s.number)+use, uint32(u))
	} else {
		hardware.StoreMapped(&s.view.line[use], uint32(u))
	}
}

// GiveUp ends a passage by failing, and runs steps 39-42. A holder that gives up
// abandons the lock.
func (s *Slot) GiveUp() {
	s.machine.Reset(s.number)
	s.mark(failed)
	s.wake() // step 42 has its fence
	s.nx, s.failed, s.view.watch = 0, true, watch{}
}

// Ready reports whether the slot may Arrive. After a failure, that is once steps
// 43-46 have ended, and each call continues them as far as it can.
func (s *Slot) Ready() bool { return !s.failed || s.rejoin() }

func (s *Slot) rejoin() bool {
	s.view.blocker, s.view.raised = 0, 0
	s.view.rejoining = true
	s.failed = !s.machine.Rejoin(s.number)
	s.view.rejoining = false
	if !s.failed {
		s.mark(idle)
		s.view.watch = watch{}
	}
	return !s.failed
}

// Arrive runs the doorway.
func (s *Slot) Arrive() {
	s.mark(busy)
	s.view.restamp(s.number)
	s.noteArrival()
	s.machine.Step(s.number)
	s.mark(waiting)
}

// Step goes on until it is blocked, and reports whether the slot may Enter.
func (s *Slot) Step() bool {
	for {
		s.view.blocker, s.view.raised = 0, 0
		status := s.machine.Step(s.number)
		if status != algorithm.Moved {
			return status == algorithm.Entered
		}
		s.table.mem.Checkpoint()
	}
}

// Enter reports whether the last holder died or gave up inside. The mark stays
// until a holder leaves in order, so no death is missed, nor one during a repair.
func (s *Slot) Enter() (abandoned bool) {
	s.mark(busy)
	s.view.watch = watch{}
	abandoned = s.table.load(inside) != 0
	s.table.store(inside, 1)
	return abandoned
}

// Leave ends the critical section.
func (s *Slot) Leave() {
	s.table.store(inside, 0)
	s.machine.Leave(s.number)
	s.nx ^= 1
	s.mark(idle + usage(s.nx))
	hardware.Fence()
	s.wake()
}

// Blocker returns the slot that the last Ready or Step was blocked by.
func (s *Slot) Blocker() int { return slotOf(s.view.blocker) }
