package lockfile

import (
	"errors"
	"io"
	"math"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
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

// lockSetup waits for other calls of Open, but not for a stranger's lock.
func (d descriptor) lockSetup() error {
	other, err := d.fcntl(unix.F_OFD_GETLK, unix.F_WRLCK, setupByte, 1)
	if err == nil && other.Type != unix.F_UNLCK && (other.Len != 1 || other.Type != unix.F_WRLCK) {
		return errors.New("another program holds a record lock on it")
	}
	_, err = d.fcntl(unix.F_OFD_SETLKW, unix.F_WRLCK, setupByte, 1)
	return err
}

func (d descriptor) Claim(slot int) (bool, error) {
	return d.tryLock(unix.F_WRLCK, slotBytes+int64(slot))
}
func (d descriptor) Disown(slot int) error { return d.unlock(slotBytes+int64(slot), 1) }
func (d descriptor) Wake(word *uint32)     { wake(word) }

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
