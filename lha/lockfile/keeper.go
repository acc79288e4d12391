package lockfile

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// The keeper is what File hands out: a second opening of the file, which is read-only.
// It shares the holder's kernel lock, and nobody can claim a slot while either has that.
// Each hold gets a new one, so a child of an earlier hold keeps nothing alive.

func (h *handle) duplicate() (file *os.File, err error) {
	h.guard.Lock()
	defer h.guard.Unlock()
	if h.err != nil {
		return nil, h.err
	}
	if !osfile.CanInherit {
		return nil, fmt.Errorf("a child process cannot inherit a lock on this system: %w", errors.ErrUnsupported)
	}
	if h.keeper == nil {
		h.keeper, err = h.file.Reopen()
	}
	if err == nil && h.held {
		err = h.share(h.holder.slot.Number())
	}
	if err != nil {
		return nil, err
	}
	return h.keeper.Duplicate()
}

// share makes the keeper an owner of a slot, and a member of the epoch.
func (h *handle) share(slot int) error {
	for _, lock := range [...]struct {
		file *osfile.File
		at   int64
	}{
		{h.file, slotBytes + int64(slot)}, // which was exclusive
		{h.keeper, epochBytes + int64(h.epoch)},
		{h.keeper, slotBytes + int64(slot)},
	} {
		locked, err := lock.file.TryLock(lock.at, osfile.Shared)
		if !locked {
			return cmp.Or(err, errStranger)
		}
	}
	return nil
}

func (h *handle) dropKeeper() error {
	keeper := h.keeper
	if keeper == nil {
		return nil
	}
	h.keeper = nil
	return errors.Join(keeper.Unlock(0, 0), keeper.Close())
}
