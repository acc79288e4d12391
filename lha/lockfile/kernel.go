package lockfile

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// kernel tells package slots who owns which slot, by the kernel's locks on the file's bytes.
type kernel struct {
	*osfile.File
	allocated int64 // the bytes up to here have their space
}

// Claim first finds space for the slot and those before it, which every call will then
// read. So a full disk is an error here, and not a fault later.
func (k *kernel) Claim(slot int) (bool, error) {
	end := headerEnd + 4*int64(slots.Words(slot+1))
	if end > k.allocated {
		end = (end + blockSize - 1) / blockSize * blockSize
		if err := k.Allocate(k.allocated, end-k.allocated); err != nil {
			return false, err
		}
		k.allocated = end
	}
	return k.TryLock(slotBytes+int64(slot), osfile.Exclusive)
}

func (k *kernel) Disown(slot int) error { return k.Unlock(slotBytes+int64(slot), 1) }

// owned reports whether another handle owns any of n slots from the first on.
func owned(file *osfile.File, first, n int) (bool, error) {
	mode := osfile.Shared // which only an owner's lock refuses, and not another such question
	if osfile.CanInherit {
		mode = osfile.Exclusive // an owner that shares its slot with a keeper has a shared lock
	}
	return file.Blocked(slotBytes+int64(first), int64(n), mode)
}

// inUse reports whether the file has another handle.
func inUse(file *osfile.File) (bool, error) { return owned(file, 0, numSlots) }

// lockSetup waits for other calls of Open, but not for another program's lock. It polls,
// since the kernel's own wait cannot be cancelled. The pauses grow, or a burst of processes
// would leave no time to the one whose turn it is.
func lockSetup(file *osfile.File, done <-chan struct{}) error {
	for pause := 100 * time.Microsecond; ; pause = min(pause*5/4, 500*time.Millisecond) {
		stranger, err := file.LockedByStranger(setupByte)
		if err != nil {
			return err
		}
		if stranger {
			return errStranger
		}
		locked, err := file.TryLock(setupByte, osfile.Exclusive)
		if locked || err != nil {
			return err
		}
		select {
		case <-done:
			return errEnded
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
	}
}

// proveExclusion checks that the caller's lock on a byte keeps out a second opening of the
// file in this very process. The older record locks of Unix would not, nor would a kernel
// that grants every request. With those, each handle would take all others for dead.
func proveExclusion(file *osfile.File, at int64) (err error) {
	second, err := file.Reopen()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, second.Close()) }()
	seen, err := second.Blocked(at, 1, osfile.Shared)
	if err != nil {
		return err
	}
	granted, err := second.TryLock(at, osfile.Shared)
	if granted || !seen {
		return fmt.Errorf("the kernel's locks on it do not exclude each other: %w", errors.ErrUnsupported)
	}
	return err
}
