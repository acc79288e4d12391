package lockfile

import (
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"time"

	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// A call needs a slot of its own to have a place in the file's order. It uses the
// handle's, unless another call has that, or it has failed and not yet recovered.
// Recovery waits for those who are waiting now, so the call would lose its place to
// newcomers meanwhile. It borrows a slot instead.

// arrive takes c through the doorway, if it can find a slot that is ready.
func (h *handle) arrive(c *call) (err error) {
	if len(h.failed) > 0 {
		err = h.dropFailed(false)
	}
	if !h.homeBusy && h.home.Ready() {
		c.slot, h.homeBusy = h.home, true
	}
	if c.slot == nil && err == nil {
		c.slot, err = h.borrow()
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

// borrow returns a slot that is ready, or nil.
//
// Asking the kernel for a slot takes time in proportion to the slots in use, and calls that
// keep giving up leave many in use. So borrow first asks only for slots that look idle, and
// for one other. Over many calls, that extra try recovers the slots of dead owners. Only if
// all this fails does it try every slot.
func (h *handle) borrow() (*slots.Slot, error) {
	other := rand.IntN(h.table.Extent()+1) | 1
	for _, all := range [...]bool{false, true} {
		for slot := 1; slot < numSlots; slot += 2 {
			if !all && slot != other && !h.table.LooksIdle(slot) {
				continue
			}
			s, err := h.table.Take(slot)
			if err != nil || s != nil && s.Ready() {
				return s, err
			}
			if s != nil {
				h.failed = append(h.failed, s) // so that later calls continue its recovery
			}
		}
	}
	return nil, nil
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

// dropFailed continues the recovery of the failed slots, and frees those that have recovered. If all
// is true, it frees the others too.
func (h *handle) dropFailed(all bool) (err error) {
	h.failed = slices.DeleteFunc(h.failed, func(s *slots.Slot) bool {
		if err != nil || !s.Ready() && !all {
			return false
		}
		err = s.Drop()
		return true
	})
	return err
}

// idleTidies is how often an idle handle looks at failed slots before it leaves them to
// whoever next needs one. Nobody could use them sooner, and to drop one loses its progress.
const idleTidies = 5

// tidy frees a handle's failed slots once no call waits on it. If some have yet to recover, it tries again later.
func (h *handle) tidy() error {
	if h.waiting > 0 || len(h.failed) == 0 || h.check() != nil {
		return nil
	}
	err := h.dropFailed(h.tidied >= idleTidies)
	if len(h.failed) > 0 && h.tidier == nil {
		h.tidier = time.AfterFunc(shortSleep, func() { _ = h.tidyLater() }) // the next call meets any failure
	}
	return err
}

func (h *handle) tidyLater() (err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	h.tidier = nil
	h.tidied++
	return h.tidy()
}
