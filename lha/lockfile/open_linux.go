package lockfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

func open(ctx context.Context, path string) (*handle, error) {
	if err := checkPlace(path, true); err != nil {
		return nil, err
	}
	fd, err := openOrCreate(path)
	if err != nil {
		return nil, err
	}
	h := &handle{fd: fd}
	if err := h.join(ctx); err != nil {
		if freeErr := h.free(); freeErr != nil {
			err = errors.Join(err, freeErr)
		}
		return nil, err
	}
	return h, nil
}

// readiness reports whether the file is ready, and returns an error unless it is a
// lock file or may be made one.
func (d descriptor) readiness() (ready bool, err error) {
	var system unix.Statfs_t
	var file unix.Stat_t
	header, err := d.read(0, headerEnd)
	if err == nil {
		err = retry("stat", func() error { return cmp.Or(unix.Fstatfs(int(d), &system), unix.Fstat(int(d), &file)) })
	}
	if err != nil {
		return false, err
	}
	ready, err = checkHeader(header)
	if err == nil && (ready && file.Size != fileSize || file.Size > fileSize) {
		err = errSize(file.Size)
	}
	return ready, cmp.Or(checkFileSystem(&system), err)
}

// join sets the file up if need be, maps it, and takes a slot.
func (h *handle) join(ctx context.Context) error {
	if err := h.fd.lockSetup(ctx); errors.Is(err, errStranger) {
		_, cause := h.fd.readiness() // a locked pid file is, above all, a pid file
		return cmp.Or(cause, err)
	} else if err != nil {
		return err
	}
	inUse, err := h.fd.locked(slotBytes, numSlots)
	if err != nil {
		return err
	}
	switch ready, err := h.fd.readiness(); {
	case err != nil && inUse:
		return fmt.Errorf("%w: %w", errOverwritten, err)
	case err != nil:
		return err
	case !ready && inUse:
		return errOverwritten
	case !ready:
		if err := h.fd.setUp(); err != nil {
			return err
		}
	}
	if h.mapping, err = unix.Mmap(int(h.fd), 0, fileSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return os.NewSyscallError("mmap", err)
	}
	_ = unix.Madvise(h.mapping, unix.MADV_RANDOM) // as in openFile
	h.table = slots.New(unsafe.Slice(h.word(headerEnd), slots.Words(numSlots)), numSlots, &kernel{h.fd, blockSize})
	if err := h.enrol(inUse); err != nil {
		return err
	}
	return h.fd.unlock(setupByte, 1)
}

// setUp writes the header first, in one piece, and says last that the file is ready.
// So wherever its process or machine dies, the next Open knows the file for an
// unfinished lock file. It writes only the blocks that every handle touches.
func (d descriptor) setUp() error {
	trailer := make([]byte, fileSize-trailerAt)
	copy(trailer, magic)
	sync := func() error { return retry("fdatasync", func() error { return unix.Fdatasync(int(d)) }) }
	clearRest := func() error { return retry("ftruncate", func() error { return unix.Ftruncate(int(d), headerEnd) }) }
	for _, step := range []func() error{
		func() error { return d.write(newHeader(), 0) }, sync, clearRest,
		func() error { return d.write(make([]byte, blockSize-headerEnd), headerEnd) },
		func() error { return d.write(trailer, trailerAt) }, sync,
		func() error { return d.write(encode(1), readyAt) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// enrol joins the epoch of the file's other handles, or starts one. A copy of some
// other lock file, written over this one, has an epoch that no handle has locked.
func (h *handle) enrol(inUse bool) (err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if string(h.mapping[trailerAt:][:len(magic)]) != magic {
		return errors.New("damaged: it does not end as a lock file does")
	}
	if inUse {
		genuine, err := h.fd.locked(epochBytes+int64(field(h.mapping, epochAt)), 1)
		if err == nil && !genuine {
			inUse, err = h.fd.locked(slotBytes, numSlots) // they may all have gone meanwhile
		}
		if err != nil || inUse && !genuine {
			return cmp.Or(err, errOverwritten)
		}
	}
	if !inUse {
		copied, err := h.fd.readTable()
		if err != nil {
			return err
		}
		h.table.Wipe(copied)
		copy(h.mapping[epochAt:], encode(rand.Uint32()))
	}
	h.seal, h.epoch = h.currentSeal(), field(h.mapping, epochAt)
	if ok, err := h.fd.tryLock(unix.F_RDLCK, epochBytes+int64(h.epoch)); !ok {
		return cmp.Or(err, errStranger)
	}
	for slot := 0; slot < numSlots; slot += 2 {
		if h.home, err = h.table.Take(slot); h.home != nil || err != nil {
			return err
		}
	}
	return errFull
}
