package lockfile

import (
	"slices"

	"github.com/fairlock/fairlock/internal/slots"
)

// A call needs a slot of its own to have a place in the file's order. It uses the
// handle's, unless another call has that, or it has failed and not yet recovered.
// Recovery waits for those who are waiting now, so the call would lose its place to
// newcomers meanwhile. It borrows a slot instead.

// arrive takes c through the doorway, if it can find a slot that is ready.
func (h *handle) arrive(c *call) (err error) {
	if len(h.failed) > 0 {
		h.failed = slices.DeleteFunc(h.failed, func(s *slots.Slot) bool {
			if err != nil || !s.Ready() {
				return false
			}
			err = s.Drop()
			return true
		})
	}
	if !h.homeBusy && h.home.Ready() {
		c.slot, h.homeBusy = h.home, true
	}
	for slot := 1; c.slot == nil && err == nil && slot < numSlots; slot += 2 {
		var s *slots.Slot
		if s, err = h.table.Take(slot); s != nil && s.Ready() {
			c.slot = s
		} else if s != nil {
			h.failed = append(h.failed, s) // so that later calls take its recovery on
		}
	}
	if c.slot != nil {
		if c.slotless {
			c.slotless = false
			h.slotless--
		}
		c.slot.Arrive()
	}
	return err
}

// vacate takes back the slot of a call that has ended.
func (h *handle) vacate(s *slots.Slot) error {
	switch {
	case s == h.home:
		h.homeBusy = false
	case s.Ready():
		return s.Drop()
	default:
		h.failed = append(h.failed, s)
	}
	return nil
}
