package lockfile

import (
	"cmp"
	"context"
	"runtime/debug"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// call is one call that locks. It has a place in front, and once it has a slot, one
// in the file's order too. The two orders agree, because both are taken under the
// guard.
type call struct {
	inFront  bool
	ticket   *lha.Ticket // unless front was free
	slot     *slots.Slot
	waited   bool // it is counted in the handle's waiting
	watched  bool // it may have started the file's watch
	slotless bool // it is counted in the handle's slotless
}

func (c *call) leaveFront(h *handle) {
	if c.ticket != nil {
		c.ticket.Release()
	} else if c.inFront {
		h.front.Unlock()
	}
	c.ticket, c.inFront = nil, false
}

func (h *handle) lock(ctx context.Context) error {
	var c call
	entered, err := h.begin(&c)
	if entered {
		return nil
	}
	defer func() { // in a defer, since the context's Done may panic
		if !entered {
			_ = h.giveUp(&c) // the first error is the cause
		}
	}()
	if err == nil {
		err = h.wait(&c, ctx.Done())
	}
	entered = err == nil
	return err
}

// begin takes c's places, and enters if nobody is ahead.
func (h *handle) begin(c *call) (entered bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err != nil {
		return false, err
	}
	c.inFront = h.front.TryLock()
	if !c.inFront {
		c.ticket = h.front.Reserve()
	}
	if h.slotless == 0 { // or c would wait in front for a call that waits for it in the file
		err = h.arrive(c)
	}
	switch {
	case c.slot == nil:
		c.slotless = true
		h.slotless++
	case c.ticket == nil && c.slot.Step():
		err = h.enter(c)
		return err == nil, err
	default:
		c.slot.Pause()
	}
	c.waited = true
	h.waiting++
	return false, err
}

// enter checks the file last, since zeros in an overwritten one would let anyone in.
func (h *handle) enter(c *call) error {
	if err := h.check(); err != nil {
		return err
	}
	if h.keeper != nil {
		if err := h.share(c.slot.Number()); err != nil {
			return err
		}
	}
	if c.waited {
		c.slot.NoteEntry()
		h.endWait(c)
	}
	h.abandoned = c.slot.Enter()
	h.holder, h.held = *c, true
	race.Acquire(h.edge())
	return nil
}

func (h *handle) endWait(c *call) {
	if c.watched {
		h.file.Unwatch()
	}
	c.waited = false
	h.waiting--
	h.tidied = 0
}

// edges stand for the files in the eyes of the race detector, which does not see
// accesses to the mapping.
var edges [256]uint64

func (h *handle) edge() *uint64 { return &edges[uint8(h.seal.epoch)] }

func (h *handle) publish() { race.Release(h.edge()) }

func (h *handle) tryLock() bool {
	var c call
	entered, _ := h.try(&c) // LockContext tells why
	if !entered {
		_ = h.giveUp(&c)
	}
	return entered
}

// try looks before it passes the doorway, since to give up there is to fail.
func (h *handle) try(c *call) (entered bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err != nil {
		return false, err
	}
	c.inFront = h.front.TryLock()
	if !c.inFront {
		return false, nil
	}
	occupied, err := h.table.Occupied()
	if !occupied && err == nil {
		err = h.arrive(c)
	}
	if c.slot == nil || !c.slot.Spin() {
		return false, err
	}
	err = h.enter(c)
	return err == nil, err
}

// giveUp ends a call that has not entered.
func (h *handle) giveUp(c *call) (err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	defer c.leaveFront(h)
	if c.slotless {
		h.slotless--
	}
	if c.waited {
		h.endWait(c)
	}
	if c.slot != nil && h.check() == nil {
		c.slot.GiveUp()
		err = h.vacate(c.slot)
	}
	return cmp.Or(h.err, err, h.tidy())
}

func (h *handle) unlock() (held bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	held = h.held // which is the result even if the rest faults
	if !held {
		return false, nil
	}
	h.held = false
	h.holder.leaveFront(h) // the next call needs the guard before it can go on
	if h.keeper != nil {
		err = h.dropKeeper()
	}
	if h.check() != nil {
		return true, h.err
	}
	h.publish()
	h.holder.slot.Leave()
	if h.holder.slot == h.home && len(h.failed) == 0 {
		h.homeBusy = false
		return true, err
	}
	return true, cmp.Or(err, h.vacate(h.holder.slot), h.tidy())
}
