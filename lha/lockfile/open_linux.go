package lockfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/internal/slots"
)

func open(path string) (*handle, error) {
	if err := checkPlace(path); err != nil {
		return nil, err
	}
	h := new(handle)
	err := retry("open", func() error {
		fd, err := unix.Open(path, unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC|unix.O_NOCTTY|unix.O_NONBLOCK, 0o666)
		h.fd = descriptor(fd)
		return err
	})
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	if err := h.join(); err != nil {
		return nil, errors.Join(err, h.free())
	}
	return h, nil
}

// checkPlace looks before anything is opened or created: opening a pipe or a device
// can disturb it. Other errors are left for the opening to report.
func checkPlace(path string) error {
	if info, err := os.Stat(path); err != nil {
		path = filepath.Dir(path)
	} else if err := checkMode(info.Mode()); err != nil {
		return err
	}
	var info unix.Statfs_t
	if unix.Statfs(path, &info) == nil {
		return checkFileSystem(&info)
	}
	return nil
}

func checkMode(mode fs.FileMode) error {
	switch {
	case mode.IsDir():
		return unix.EISDIR
	case mode&fs.ModeNamedPipe != 0:
		return errors.New("is a pipe, not a regular file")
	case !mode.IsRegular():
		return errors.New("is a device or a socket, not a regular file")
	case mode&0o222 == 0: // which root could open all the same
		return fmt.Errorf("is read-only: %w", fs.ErrPermission)
	}
	return nil
}

func checkFileSystem(info *unix.Statfs_t) error {
	if name, ok := sharedFileSystems[uint32(info.Type)]; ok {
		return fmt.Errorf("is on %s, which is or may be a network file system", name)
	}
	return nil
}

// inspect reports whether the file is ready, and returns an error unless it is a
// lock file or may be made one.
func (d descriptor) inspect() (ready bool, err error) {
	var system unix.Statfs_t
	var file unix.Stat_t
	header := make([]byte, headerEnd)
	if err := retry("read", func() error {
		n, err := unix.Pread(int(d), header, 0)
		if err == nil {
			header = header[:n]
		}
		return cmp.Or(err, unix.Fstatfs(int(d), &system), unix.Fstat(int(d), &file))
	}); err != nil {
		return false, err
	}
	ready, err = checkHeader(header)
	if err == nil && (ready && file.Size != fileSize || file.Size > fileSize) {
		err = errSize(file.Size)
	}
	return ready, cmp.Or(checkFileSystem(&system), err)
}

// join sets the file up if need be, maps it, and takes a slot.
func (h *handle) join() error {
	if err := h.fd.lockSetup(); err != nil {
		_, cause := h.fd.inspect() // a locked pid file is, above all, a pid file
		return cmp.Or(cause, err)
	}
	inUse, err := h.fd.locked(slotBytes, numSlots)
	if err != nil {
		return err
	}
	switch ready, err := h.fd.inspect(); {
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
	h.table = slots.New(unsafe.Slice(h.word(headerEnd), slots.Words(numSlots)), numSlots, h.fd)
	if err := h.enrol(inUse); err != nil {
		return err
	}
	return h.fd.unlock(setupByte, 1)
}

// setUp writes the header first, in one piece, and says last that the file is ready.
// So wherever its process or machine dies, the next Open knows the file for an
// unfinished lock file. It writes every block, so that no store to the mapping can
// later fail for want of space.
func (d descriptor) setUp() error {
	body := make([]byte, fileSize-headerEnd)
	copy(body[trailerAt-headerEnd:], magic)
	sync := func() error { return retry("fdatasync", func() error { return unix.Fdatasync(int(d)) }) }
	for _, step := range []func() error{
		func() error { return d.write(newHeader(), 0) }, sync,
		func() error { return d.write(body, headerEnd) }, sync,
		func() error { return d.write(encode(1), readyAt) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (d descriptor) write(data []byte, at int64) error {
	return retry("write", func() error {
		for len(data) > 0 {
			n, err := unix.Pwrite(int(d), data, at)
			if err != nil {
				return err
			}
			data, at = data[n:], at+int64(n)
		}
		return nil
	})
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
		h.table.Wipe()
		copy(h.mapping[epochAt:], encode(rand.Uint32()))
	}
	h.seal = h.currentSeal()
	if ok, err := h.fd.tryLock(unix.F_RDLCK, epochBytes+int64(field(h.mapping, epochAt))); !ok {
		return cmp.Or(err, errors.New("another program holds a record lock on it"))
	}
	for slot := 0; slot < numSlots; slot += 2 {
		if h.home, err = h.table.Take(slot); h.home != nil || err != nil {
			return err
		}
	}
	return errFull
}
