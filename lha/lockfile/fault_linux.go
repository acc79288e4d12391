package lockfile

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"unsafe"

	"golang.org/x/sys/unix"
)

// leave ends a stretch under the guard. It is deferred with the result of
// debug.SetPanicOnFault(true), and turns a fault in the mapping into an error.
func (h *handle) leave(panicked bool, err *error) {
	debug.SetPanicOnFault(panicked)
	cause := recover()
	if fault, ok := cause.(runtime.Error); ok {
		if failure := h.explain(fault); failure != nil {
			h.err, *err, cause = failure, failure, nil
			h.refused = !errors.Is(failure, errOverwritten)
		}
	}
	if h.refused {
		h.standAside()
	}
	h.guard.Unlock()
	if cause != nil {
		panic(cause)
	}
}

// explain returns nil if the fault is not the mapping's. An emulator may not give the
// address, and then only a file that has changed can tell.
func (h *handle) explain(fault runtime.Error) error {
	at, located := fault.(interface{ Addr() uintptr })
	var offset uintptr
	if located {
		offset = at.Addr() - uintptr(unsafe.Pointer(unsafe.SliceData(h.mapping)))
	}
	switch {
	case offset >= fileSize:
		return nil
	case !h.intact():
		return errOverwritten
	case !located:
		return nil
	}
	return fmt.Errorf("the file system refused a store to it: %w", h.fd.whyRefused(int64(offset)))
}

// intact is check by system calls, which cannot fault.
func (h *handle) intact() bool {
	content, err := h.fd.read(0, fileSize)
	if err != nil || len(content) < fileSize {
		return false
	}
	words := wordsOf(content)
	return h.seal == seal{} || h.seal == seal{words[0], words[epochAt/4], words[trailerAt/4]}
}

// whyRefused asks again in a way that gives a cause. A file system that copies on write, such
// as btrfs or ZFS, needs space even for a block that has been written before.
func (d descriptor) whyRefused(at int64) error {
	const nearlyFull = 16 << 20
	var system unix.Statfs_t
	if err := d.allocate(at, 1); err != nil {
		return err
	} else if unix.Fstatfs(int(d), &system) == nil && system.Bavail*uint64(system.Bsize) < nearlyFull {
		return unix.ENOSPC
	}
	return fmt.Errorf("it is over quota, read-only or failing: %w", unix.EIO)
}

// standAside gives up the slots of a handle that cannot lower its bits, so that others take
// it for dead and do that. Only a holder's slot must stay.
func (h *handle) standAside() {
	if !h.held {
		_ = errors.Join(h.dropKeeper(), h.fd.unlock(slotBytes, numSlots)) // nothing more can be done
		return
	}
	own := slotBytes + int64(h.holder.slot.Number())
	if own > slotBytes {
		_ = h.fd.unlock(slotBytes, own-slotBytes)
	}
	_ = h.fd.unlock(own+1, numSlots)
}
