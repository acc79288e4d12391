package lockfile

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"time"
	"unsafe"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

func open(path string, done <-chan struct{}) (*handle, error) {
	if err := checkPlace(path, true); err != nil {
		return nil, err
	}
	file, err := osfile.OpenToWrite(path)
	if err != nil {
		return nil, err
	}
	h := &handle{file: file}
	if err := h.join(done); err != nil {
		if freeErr := h.free(); freeErr != nil {
			err = errors.Join(err, freeErr)
		}
		return nil, err
	}
	return h, nil
}

// readiness reports whether the file is ready, and returns an error unless it is a
// lock file or may be made one.
func readiness(file *osfile.File) (ready bool, err error) {
	header, err := file.Read(headerEnd)
	if err != nil {
		return false, err
	}
	size, err := file.Size()
	if err != nil {
		return false, err
	}
	ready, err = checkHeader(header)
	if err == nil && (ready && size != fileSize || size > fileSize) {
		err = errSize(size)
	}
	return ready, err
}

// join sets the file up if need be, maps it, and takes a slot. It has the set-up byte
// throughout, so handles may go meanwhile, but none can come.
func (h *handle) join(done <-chan struct{}) error {
	err := lockSetup(h.file, done)
	if errors.Is(err, errStranger) {
		_, cause := readiness(h.file) // a locked pid file is, above all, a pid file
		return cmp.Or(cause, err)
	}
	if err != nil {
		return err
	}
	if err := cmp.Or(h.file.CheckFileSystem(), proveExclusion(h.file, setupByte)); err != nil {
		return err
	}
	used, err := inUse(h.file)
	if err != nil {
		return err
	}
	ready, err := readiness(h.file)
	if used && (err != nil || !ready) {
		return overwritten(err)
	}
	if err == nil && !ready {
		err = setUp(h.file)
	}
	if err != nil {
		return err
	}
	h.mapping, err = h.file.Map(fileSize)
	if err != nil {
		return err
	}
	h.table = slots.New(unsafe.Slice(h.word(headerEnd), slots.Words(numSlots)), numSlots, &kernel{h.file, blockSize})
	if err := h.enrol(used); err != nil {
		return err
	}
	h.file.Protect()
	return h.file.Unlock(setupByte, 1)
}

// overwritten returns errOverwritten, with what is now wrong with the file if that is known.
func overwritten(fault error) error {
	if fault == nil {
		return errOverwritten
	}
	return fmt.Errorf("%w: %w", errOverwritten, fault)
}

// setUp writes the header first, in one piece, and says last that the file is ready.
// So wherever its process or machine dies, the next Open knows the file for an
// unfinished lock file. It writes only the blocks that every handle touches.
func setUp(file *osfile.File) error {
	trailer := make([]byte, fileSize-trailerAt)
	copy(trailer, magic)
	for _, step := range []func() error{
		func() error { return file.Write(newHeader(), 0) },
		file.Sync,
		func() error { return file.Truncate(headerEnd) },
		func() error { return file.Write(make([]byte, blockSize-headerEnd), headerEnd) },
		func() error { return file.Write(trailer, trailerAt) },
		file.Sync,
		func() error { return file.Write(encode(1), readyAt) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// enrol joins the epoch of the file's other handles, or starts one, and takes a slot.
func (h *handle) enrol(used bool) (err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if string(h.mapping[trailerAt:][:len(magic)]) != magic {
		return errDamaged("it does not end as a lock file does")
	}
	if used {
		used, err = checkEpoch(h.file, field(h.mapping, epochAt))
		if err != nil {
			return err
		}
	}
	if !used {
		content, err := readWhole(h.file)
		if err != nil {
			return err
		}
		h.table.Wipe(tableIn(content))
		copy(h.mapping[epochAt:], encode(rand.Uint32()))
	}
	h.seal, h.epoch = h.currentSeal(), field(h.mapping, epochAt)
	if err := h.lockEpoch(); err != nil {
		return err
	}
	return h.takeHome()
}

// takeHome finds the handle a slot of its own. To ask the kernel for one costs as much as
// there are slots in use, so it first passes over those that wait, which seldom are free.
func (h *handle) takeHome() (err error) {
	for _, all := range [...]bool{false, true} {
		for slot := 0; slot < numSlots; slot += 2 {
			if !all && h.table.LooksWaiting(slot) {
				continue
			}
			h.home, err = h.table.Take(slot)
			if h.home != nil || err != nil {
				return err
			}
		}
	}
	return errFull
}

// checkEpoch is for a file that was in use a moment ago, and reports whether it still is. A
// copy of some other lock file, written over this one, has an epoch that no handle has locked.
func checkEpoch(file *osfile.File, epoch uint32) (used bool, err error) {
	genuine, err := file.Blocked(epochBytes+int64(epoch), 1, osfile.Exclusive)
	if genuine || err != nil {
		return genuine, err
	}
	used, err = inUse(file) // they may all have gone meanwhile
	if used {
		return true, errOverwritten
	}
	return false, err
}

// lockEpoch tries several times, since on Windows another's checkEpoch holds the byte for a moment.
func (h *handle) lockEpoch() error {
	for range 100 {
		locked, err := h.file.TryLock(epochBytes+int64(h.epoch), osfile.Shared)
		if locked || err != nil {
			return err
		}
		time.Sleep(10 * time.Millisecond)
	}
	return errStranger
}
