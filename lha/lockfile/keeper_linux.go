package lockfile

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// The keeper is what File hands out: a second description of the file, which is read-only.
// It shares the holder's kernel lock, and nobody can claim a slot while either has that.
// Each hold gets a new one, so a child of an earlier hold keeps nothing alive.

func (h *handle) duplicate(path string) (int, error) {
	h.guard.Lock()
	defer h.guard.Unlock()
	if h.err != nil {
		return 0, h.err
	}
	if h.keeper == nil {
		keeper, err := h.fd.reopen(path)
		if err != nil {
			return 0, err
		}
		h.keeper = &keeper
	}
	if h.held {
		if err := h.share(h.holder.slot.Number()); err != nil {
			return 0, err
		}
	}
	return unix.FcntlInt(uintptr(*h.keeper), unix.F_DUPFD_CLOEXEC, 0)
}

// share makes the keeper an owner of a slot, and a member of the epoch.
func (h *handle) share(slot int) error {
	_, err := h.fd.fcntl(unix.F_OFD_SETLK, unix.F_RDLCK, slotBytes+int64(slot), 1)
	for _, at := range [...]int64{epochBytes + int64(h.epoch), slotBytes + int64(slot)} {
		if err == nil {
			_, err = h.keeper.fcntl(unix.F_OFD_SETLK, unix.F_RDLCK, at, 1)
		}
	}
	return err
}

func (h *handle) dropKeeper() error {
	keeper := h.keeper
	if keeper == nil {
		return nil
	}
	h.keeper = nil
	return errors.Join(keeper.unlock(0, 0), keeper.close())
}

// reopen opens d's file for reading: through /proc, or else by its path if that still leads to it.
func (d descriptor) reopen(path string) (descriptor, error) {
	again, err := openFile(fmt.Sprint("/proc/self/fd/", d), unix.O_RDONLY)
	if err != nil {
		again, err = openFile(path, unix.O_RDONLY)
	}
	if err != nil {
		return 0, err
	}
	var ours, theirs unix.Stat_t
	err = os.NewSyscallError("fstat", errors.Join(unix.Fstat(int(d), &ours), unix.Fstat(int(again), &theirs)))
	if err == nil && (ours.Dev != theirs.Dev || ours.Ino != theirs.Ino) {
		err = errors.New("its path now leads to another file")
	}
	if err != nil {
		return 0, errors.Join(err, again.close())
	}
	return again, nil
}
