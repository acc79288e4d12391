package lockfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// checkPlace looks before anything is opened or created: opening a pipe or a device
// can disturb it. Other errors are left for the opening to report.
func checkPlace(path string, toWrite bool) error {
	info, err := os.Stat(path)
	if err != nil {
		return osfile.CheckFileSystem(filepath.Dir(path))
	}
	mode := info.Mode()
	switch {
	case mode.IsDir():
		return syscall.EISDIR
	case mode&fs.ModeNamedPipe != 0:
		return errors.New("is a pipe, not a regular file")
	case !mode.IsRegular():
		return errors.New("is a device or a socket, not a regular file")
	case toWrite && mode&0o222 == 0: // which root could open all the same
		return fmt.Errorf("is read-only: %w", fs.ErrPermission)
	}
	return osfile.CheckFileSystem(path)
}
