package lockfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// checkPlace looks before anything is opened or created: opening a pipe or a device
// can disturb it. Other errors are left for the opening to report.
func checkPlace(path string, toWrite bool) error {
	if info, err := os.Stat(path); err != nil {
		path = filepath.Dir(path)
	} else if err := checkMode(info.Mode(), toWrite); err != nil {
		return err
	}
	var info unix.Statfs_t
	if unix.Statfs(path, &info) == nil {
		return checkFileSystem(&info)
	}
	return nil
}

func checkMode(mode fs.FileMode, toWrite bool) error {
	switch {
	case mode.IsDir():
		return unix.EISDIR
	case mode&fs.ModeNamedPipe != 0:
		return errors.New("is a pipe, not a regular file")
	case !mode.IsRegular():
		return errors.New("is a device or a socket, not a regular file")
	case toWrite && mode&0o222 == 0: // which root could open all the same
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

// openOrCreate passes O_CREAT only for a file that is missing. With fs.protected_regular,
// Linux refuses that flag on another user's file in a sticky directory such as /tmp.
func openOrCreate(path string) (descriptor, error) {
	d, err := openFile(path, unix.O_RDWR)
	if errors.Is(err, unix.ENOENT) {
		d, err = openFile(path, unix.O_RDWR|unix.O_CREAT)
	}
	var file unix.Stat_t
	if !errors.Is(err, unix.EACCES) || unix.Stat(path, &file) != nil {
		return d, err
	}
	d, err = openFile(path, unix.O_RDWR) // another user may have created it in between
	if errors.Is(err, unix.EACCES) {
		err = fmt.Errorf("%w: every user of a lock must be able to read and write it, but it belongs to user %s and group %s, "+
			"with mode %04o; its owner can share it by chgrp to a common group and chmod 660, or with everyone by chmod 666",
			err, nameOf("/etc/passwd", file.Uid), nameOf("/etc/group", file.Gid), file.Mode&0o7777)
	}
	return d, err
}

// nameOf returns the number if the list has no name for it. Package os/user would need cgo.
func nameOf(list string, id uint32) string {
	number := strconv.FormatUint(uint64(id), 10)
	text, _ := os.ReadFile(list) // the number will do
	for _, line := range strings.Split(string(text), "\n") {
		if fields := strings.Split(line, ":"); len(fields) > 2 && fields[2] == number {
			return fields[0]
		}
	}
	return number
}
