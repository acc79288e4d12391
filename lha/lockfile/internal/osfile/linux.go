//go:build linux

package osfile

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

const getLock, setLock = unix.F_OFD_GETLK, unix.F_OFD_SETLK

// prepare turns reading ahead off, as Map does.
func (f *File) prepare() { _ = unix.Fadvise(int(f.fd), 0, 0, unix.FADV_RANDOM) }

// stablePath leads to the file even after it has been renamed, if /proc is mounted.
func (f *File) stablePath() string { return fmt.Sprint("/proc/self/fd/", f.fd) }

// Allocate gives some bytes space on the disk, if the file system can.
func (f *File) Allocate(at, length int64) error {
	err := retry("fallocate", func() error { return unix.Fallocate(int(f.fd), unix.FALLOC_FL_KEEP_SIZE, at, length) })
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// Protect sets the sticky bit, since systemd-tmpfiles spares a file that has it. That
// cleaner also spares one with a flock(2), but such a lock would exclude users of flock(1).
func (f *File) Protect() {
	var file unix.Stat_t
	if unix.Fstat(int(f.fd), &file) == nil && file.Mode&unix.S_ISVTX == 0 {
		_ = unix.Fchmod(int(f.fd), file.Mode&0o7777|unix.S_ISVTX) // only the file's owner may
	}
}

// CheckFileSystem returns an error if a path is known to be on a file system that machines may share.
func CheckFileSystem(path string) error {
	var info unix.Statfs_t
	if unix.Statfs(path, &info) != nil {
		return nil // opening the file will give the better error
	}
	return checkType(uint32(info.Type))
}

func checkType(magic uint32) error {
	if name, ok := sharedFileSystems[magic]; ok {
		return errNetwork(name)
	}
	return nil
}

var sharedFileSystems = map[uint32]string{
	unix.NFS_SUPER_MAGIC: "NFS", unix.SMB_SUPER_MAGIC: "SMB", unix.SMB2_SUPER_MAGIC: "SMB", unix.CIFS_SUPER_MAGIC: "CIFS",
	unix.V9FS_MAGIC: "9P", unix.CEPH_SUPER_MAGIC: "Ceph", unix.AFS_SUPER_MAGIC: "AFS", unix.AFS_FS_MAGIC: "AFS",
	unix.CODA_SUPER_MAGIC: "Coda", unix.NCP_SUPER_MAGIC: "NCP", unix.OCFS2_SUPER_MAGIC: "OCFS2", unix.FUSE_SUPER_MAGIC: "FUSE",
	0x01161970: "GFS2", 0x0bd00bd0: "Lustre", 0x47504653: "GPFS", 0x19830326: "BeeGFS", 0x786f4256: "vboxsf",
}
