//go:build linux || darwin

package osfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Byte locks here are open-file-description locks. The kernel drops them when the last
// descriptor and mapping of that description are gone, and never because some other
// descriptor of the file is closed.

// CanInherit tells whether a child process can share a File's locks.
const CanInherit = true

// A path may have become a pipe or a terminal since it was checked.
const openFlags = unix.O_NOCTTY | unix.O_NONBLOCK

// retry repeats a system call that a signal has interrupted.
func retry(name string, call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError(name, err)
		}
	}
}

func (m Mode) lockType() int16 {
	if m == Exclusive {
		return unix.F_WRLCK
	}
	return unix.F_RDLCK
}

func (f *File) fcntl(command int, lockType int16, start, length int64) (unix.Flock_t, error) {
	lock := unix.Flock_t{Type: lockType, Whence: io.SeekStart, Start: start, Len: length}
	err := retry("fcntl", func() error { return unix.FcntlFlock(f.fd, command, &lock) })
	if errors.Is(err, unix.EINVAL) { // the arguments are sound, so the command is unknown
		err = fmt.Errorf("the kernel has no open-file-description locks: %w: %w", err, errors.ErrUnsupported)
	}
	return lock, err
}

// TryLock locks one byte, or changes the mode of the caller's lock on it.
func (f *File) TryLock(at int64, mode Mode) (bool, error) {
	_, err := f.fcntl(setLock, mode.lockType(), at, 1)
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

// Unlock drops the caller's locks on some bytes.
func (f *File) Unlock(start, length int64) error {
	_, err := f.fcntl(setLock, unix.F_UNLCK, start, length)
	return err
}

// Blocked asks the kernel for a lock that is in the way.
func (f *File) Blocked(start, length int64, mode Mode) (bool, error) {
	other, err := f.fcntl(getLock, mode.lockType(), start, length)
	return err == nil && other.Type != unix.F_UNLCK, err
}

// LockedByStranger asks the kernel for the mode and the length of the byte's lock.
func (f *File) LockedByStranger(at int64) (bool, error) {
	other, err := f.fcntl(getLock, unix.F_WRLCK, at, 1)
	if err != nil || other.Type == unix.F_UNLCK {
		return false, err
	}
	return other.Type != unix.F_WRLCK || other.Len != 1, nil
}

// Map maps the start of the file.
func (f *File) Map(size int) ([]byte, error) {
	mapping, err := unix.Mmap(int(f.fd), 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	// Reading ahead would join pages into larger ones, and a store then fills the holes in its own.
	_ = unix.Madvise(mapping, unix.MADV_RANDOM)
	f.mapping = mapping
	return mapping, nil
}

// ReadMapped calls Read, which uses the same pages as a mapping.
func (f *File) ReadMapped(size int) ([]byte, error) { return f.Read(size) }

// WhyRefused asks again in a way that gives a cause. A file system that copies on write,
// such as btrfs, ZFS or APFS, needs space even for a block that has been written before.
func (f *File) WhyRefused(at int64) error {
	const nearlyFull = 16 << 20
	if err := f.Allocate(at, 1); err != nil {
		return err
	}
	var info unix.Statfs_t
	if unix.Fstatfs(int(f.fd), &info) == nil && info.Bavail*uint64(info.Bsize) < nearlyFull {
		return unix.ENOSPC
	}
	return fmt.Errorf("it is over quota, read-only or failing: %w", unix.EIO)
}

// Duplicate returns another descriptor of the same description.
func (f *File) Duplicate() (*os.File, error) {
	fd, err := unix.FcntlInt(f.fd, unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("fcntl", err)
	}
	return os.NewFile(uintptr(fd), f.name), nil
}

func (f *File) release() error {
	if f.mapping == nil {
		return nil
	}
	return os.NewSyscallError("munmap", unix.Munmap(f.mapping))
}

// howToShare ends the sentence of an error for a file that the caller may not write.
func howToShare(info fs.FileInfo) string {
	file := info.Sys().(*syscall.Stat_t)
	return fmt.Sprintf(", but it belongs to user %s and group %s, with mode %04o; "+
		"its owner can share it by chgrp to a common group and chmod 660, or with everyone by chmod 666, "+
		"and then keep cleaners away by chmod +t",
		nameOf("/etc/passwd", file.Uid), nameOf("/etc/group", file.Gid), file.Mode&0o7777)
}

// nameOf returns the number if the list has no name for it. Package os/user would need cgo.
func nameOf(list string, id uint32) string {
	number := strconv.FormatUint(uint64(id), 10)
	text, _ := os.ReadFile(list) // the number will do
	for _, line := range strings.Split(string(text), "\n") {
		fields := strings.Split(line, ":")
		if len(fields) > 2 && fields[2] == number {
			return fields[0]
		}
	}
	return number
}
