//go:build !(linux || darwin || windows)

package osfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"time"
)

// CheckFileSystem refuses every path here. So no File is opened, and the rest is never called.
func CheckFileSystem(string) error {
	return fmt.Errorf("needs Linux, macOS or Windows, not %s: %w", runtime.GOOS, errors.ErrUnsupported)
}

//revive:disable:exported The interface system describes them.

const CanInherit, CanWake, openFlags = false, false, 0

type state struct{}

var _, _ = new(File).state, errNetwork // only the supported systems need these

func (*File) TryLock(int64, Mode) (bool, error)        { return false, errors.ErrUnsupported }
func (*File) Unlock(int64, int64) error                { return errors.ErrUnsupported }
func (*File) Blocked(int64, int64, Mode) (bool, error) { return false, errors.ErrUnsupported }
func (*File) LockedByStranger(int64) (bool, error)     { return false, errors.ErrUnsupported }
func (*File) Map(int) ([]byte, error)                  { return nil, errors.ErrUnsupported }
func (*File) ReadMapped(int) ([]byte, error)           { return nil, errors.ErrUnsupported }
func (*File) Allocate(int64, int64) error              { return errors.ErrUnsupported }
func (*File) WhyRefused(int64) error                   { return errors.ErrUnsupported }
func (*File) Duplicate() (*os.File, error)             { return nil, errors.ErrUnsupported }
func (*File) Sleep(*uint32, uint32, time.Duration)     {}
func (*File) Wake(*uint32, uint32)                     {}
func (*File) Interrupt()                               {}
func (*File) Watch(int64) bool                         { return false }
func (*File) Unwatch()                                 {}
func (*File) Protect()                                 {}
func (*File) prepare()                                 {}
func (*File) release() error                           { return nil }
func (f *File) stablePath() string                     { return f.name }
func howToShare(fs.FileInfo) string                    { return "" }
