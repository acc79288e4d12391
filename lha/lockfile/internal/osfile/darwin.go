//go:build darwin

package osfile

import (
	"strings"

	"golang.org/x/sys/unix"
)

// These are F_OFD_GETLK and F_OFD_SETLK, which package unix does not name for macOS.
const getLock, setLock = 92, 90

func (f *File) prepare() {}

// stablePath is not in /dev/fd, since to open that shares the description and its locks.
func (f *File) stablePath() string { return f.name }

// Allocate does nothing, since APFS copies on write.
func (f *File) Allocate(int64, int64) error { return nil }

// Protect does nothing, since no mark is known that macOS's cleaners obey.
func (f *File) Protect() {}

// CheckFileSystem returns an error if a path is known to be on a file system that machines may share.
func CheckFileSystem(path string) error {
	var info unix.Statfs_t
	if unix.Statfs(path, &info) != nil {
		return nil // opening the file will give the better error
	}
	name := unix.ByteSliceToString(info.Fstypename[:])
	if info.Flags&unix.MNT_LOCAL == 0 || strings.Contains(name, "fuse") {
		return errNetwork(name)
	}
	return nil
}
