package lockfile

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// descriptor is an open lock file. Its byte locks belong to the open file
// description, so the kernel drops them when the last descriptor and mapping of
// that are gone, and never because some other descriptor of the file is closed.
//
// It is a bare number because an os.File's finalizer would free the lock of a
// holder that had dropped its handle.
type descriptor int

// retry repeats a system call that a signal has interrupted.
func retry(name string, call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError(name, err)
		}
	}
}

func openFile(path string, flags int) (d descriptor, err error) {
	err = retry("open", func() error {
		fd, err := unix.Open(path, flags|unix.O_CLOEXEC|unix.O_NOCTTY|unix.O_NONBLOCK, 0o666)
		d = descriptor(fd)
		return err
	})
	if err != nil {
		return d, errors.Unwrap(err)
	}
	// Reading ahead would join pages into larger ones, and a store then fills the holes in its own.
	_ = unix.Fadvise(int(d), 0, 0, unix.FADV_RANDOM)
	return d, nil
}

func (d descriptor) close() error { return os.NewSyscallError("close", unix.Close(int(d))) }

// read returns fewer bytes if the file ends first.
func (d descriptor) read(at int64, length int) ([]byte, error) {
	data, filled := make([]byte, length), 0
	err := retry("read", func() error {
		for filled < length {
			n, err := unix.Pread(int(d), data[filled:], at+int64(filled))
			if n <= 0 {
				return err
			}
			filled += n
		}
		return nil
	})
	return data[:filled], err
}

func wordsOf(data []byte) []uint32 {
	return unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/4)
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

// allocate gives some bytes space on the disk, where the file system can do that in advance.
func (d descriptor) allocate(at, length int64) error {
	err := retry("fallocate", func() error { return unix.Fallocate(int(d), unix.FALLOC_FL_KEEP_SIZE, at, length) })
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// fcntl takes a length of 0 to mean all bytes from start on.
func (d descriptor) fcntl(command int, kind int16, start, length int64) (unix.Flock_t, error) {
	lock := unix.Flock_t{Type: kind, Whence: io.SeekStart, Start: start, Len: length}
	err := retry("fcntl", func() error { return unix.FcntlFlock(uintptr(d), command, &lock) })
	return lock, err
}

func (d descriptor) tryLock(kind int16, at int64) (bool, error) {
	_, err := d.fcntl(unix.F_OFD_SETLK, kind, at, 1)
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

func (d descriptor) unlock(start, length int64) error {
	_, err := d.fcntl(unix.F_OFD_SETLK, unix.F_UNLCK, start, length)
	return err
}

// locked reports whether another description has a lock on any of the bytes.
func (d descriptor) locked(start, length int64) (bool, error) {
	other, err := d.fcntl(unix.F_OFD_GETLK, unix.F_WRLCK, start, length)
	return err == nil && other.Type != unix.F_UNLCK, err
}

// lockSetup waits for other calls of Open, but not for a stranger's lock. The kernel's own
// wait cannot be cancelled, so with a context that can end it polls.
func (d descriptor) lockSetup(ctx context.Context) error {
	for pause := 100 * time.Microsecond; ; pause = min(2*pause, 10*time.Millisecond) {
		other, err := d.fcntl(unix.F_OFD_GETLK, unix.F_WRLCK, setupByte, 1)
		if err == nil && other.Type != unix.F_UNLCK && (other.Len != 1 || other.Type != unix.F_WRLCK) {
			return errStranger
		}
		if ctx.Done() == nil {
			_, err = d.fcntl(unix.F_OFD_SETLKW, unix.F_WRLCK, setupByte, 1)
			return err
		}
		if ok, err := d.tryLock(unix.F_WRLCK, setupByte); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// kernel is a handle's slots.Kernel.
type kernel struct {
	descriptor
	allocated int64 // the bytes up to here have their space
}

// Claim first finds space for the slot and those before it, which every passage will then
// read. So a full disk is an error here, and not a fault later.
func (k *kernel) Claim(slot int) (bool, error) {
	if end := headerEnd + 4*int64(slots.Words(slot+1)); end > k.allocated {
		end = (end + blockSize - 1) / blockSize * blockSize
		if err := k.allocate(k.allocated, end-k.allocated); err != nil {
			return false, err
		}
		k.allocated = end
	}
	return k.tryLock(unix.F_WRLCK, slotBytes+int64(slot))
}

func (k *kernel) Disown(slot int) error { return k.unlock(slotBytes+int64(slot), 1) }
func (k *kernel) Wake(word *uint32)     { wake(word) }

// The futex operations, without FUTEX_PRIVATE_FLAG, since they cross processes.
const futexWait, futexWake = 0, 1

// sleep blocks while word holds value, for at most d. Its caller looks at everything
// again, so no result matters: not a signal, a spurious wake-up, a word that has
// changed, nor a page that is gone.
func sleep(word *uint32, value uint32, d time.Duration) {
	timeout := unix.NsecToTimespec(int64(d))
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWait, uintptr(value), uintptr(unsafe.Pointer(&timeout)), 0, 0)
}

// wake fails only for a page that is gone, whose sleepers then time out.
func wake(word *uint32) {
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWake, math.MaxInt32)
}

// sharedFileSystems are those whose files may be open on other machines, by their
// magic numbers. A mapping there is not one memory, and a futex does not cross.
var sharedFileSystems = map[uint32]string{
	unix.NFS_SUPER_MAGIC: "NFS", unix.SMB_SUPER_MAGIC: "SMB", unix.SMB2_SUPER_MAGIC: "SMB", unix.CIFS_SUPER_MAGIC: "CIFS",
	unix.V9FS_MAGIC: "9P", unix.CEPH_SUPER_MAGIC: "Ceph", unix.AFS_SUPER_MAGIC: "AFS", unix.AFS_FS_MAGIC: "AFS",
	unix.CODA_SUPER_MAGIC: "Coda", unix.NCP_SUPER_MAGIC: "NCP", unix.OCFS2_SUPER_MAGIC: "OCFS2", unix.FUSE_SUPER_MAGIC: "FUSE",
	0x01161970: "GFS2", 0x0bd00bd0: "Lustre", 0x47504653: "GPFS", 0x19830326: "BeeGFS", 0x786f4256: "vboxsf",
}
