// Package osfile is all that package lockfile needs of the operating system: an open
// file that can be mapped, kernel locks on its bytes, and a way to sleep until a mapped
// word changes.
//
// The interface system lists what differs between systems. Each has one file: linux.go,
// darwin.go and windows.go. The first two share unix.go, and take their way of sleeping
// from futex.go and watch.go, or from timer.go.
package osfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"
)

// system is the methods of File that each operating system has its own way to do.
//
// A byte lock belongs to the File that took it. It excludes other Files, in one process
// too, and the kernel drops it when the process dies. The byte need not lie within the file.
type system interface {
	// TryLock locks one byte, unless another File's lock is in the way.
	TryLock(at int64, mode Mode) (bool, error)
	// Unlock drops the caller's locks on some bytes. A length of 0 means all from start on.
	Unlock(start, length int64) error
	// Blocked reports whether another File's lock would refuse a lock of that mode on any of
	// the bytes. The caller must have no lock on them.
	Blocked(start, length int64, mode Mode) (bool, error)
	// LockedByStranger reports whether a lock covers a byte that is not an exclusive lock
	// on that byte alone, and so must be another program's.
	LockedByStranger(at int64) (bool, error)

	// Map maps the start of the file for reading and writing, until Close.
	Map(size int) ([]byte, error)
	// ReadMapped returns the first size bytes as mappings see them, or fewer if the file
	// ends first. It cannot fault, and fills no hole.
	ReadMapped(size int) ([]byte, error)
	// Allocate gives some bytes space on the disk, where that can be done in advance.
	Allocate(at, length int64) error
	// WhyRefused returns the likely cause of a fault in a store to a mapped byte.
	WhyRefused(at int64) error

	// Sleep blocks while a mapped word holds value, for at most d. It may return early for
	// no reason. Only one goroutine may be in it at a time.
	Sleep(word *uint32, value uint32, d time.Duration)
	// Wake ends every Sleep, in any process, on a word that has just changed from old.
	// It does nothing unless CanWake is true.
	Wake(word *uint32, old uint32)
	// Interrupt ends this File's Sleep, or its next one. It may be called after Close.
	Interrupt()

	// Watch arranges an Interrupt for when nobody has a lock on a byte any more, and reports
	// whether it could. It replaces the watch on any other byte.
	Watch(at int64) bool
	// Unwatch ends the watch, if there is one. It must precede Close.
	Unwatch()

	// Protect asks the programs that clean temporary directories to spare the file.
	Protect()
	// Duplicate returns a descriptor that shares this File's locks. It needs CanInherit.
	Duplicate() (*os.File, error)

	// release unmaps the file, and frees what Sleep needs.
	release() error
}

var _ system = (*File)(nil)

// Mode is the mode of a byte lock.
type Mode bool

// Any number of Files may have a shared lock on a byte, or one may have an exclusive lock.
const (
	Shared    Mode = false
	Exclusive Mode = true
)

// File is an open file. Its errors do not name its path.
type File struct {
	name    string // the path by which the user opened it
	file    *os.File
	fd      uintptr
	mapping []byte
	state   state // the system's own
}

// reachable holds every open File. Without it, the finalizer of the os.File would free
// the lock of a holder that had dropped its handle.
var reachable sync.Map

// OpenToRead opens a file that exists.
func OpenToRead(path string) (*File, error) { return open(path, os.O_RDONLY) }

// OpenToWrite creates the file if it is missing. It passes O_CREATE only then, since Linux
// may refuse that flag on another user's file in a directory such as /tmp.
func OpenToWrite(path string) (*File, error) {
	f, err := open(path, os.O_RDWR)
	if errors.Is(err, fs.ErrNotExist) {
		f, err = open(path, os.O_RDWR|os.O_CREATE)
	}
	if !errors.Is(err, fs.ErrPermission) {
		return f, err
	}
	info, statErr := os.Stat(path)
	if statErr != nil {
		return nil, err
	}
	f, err = open(path, os.O_RDWR) // another user may have created it in between
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w: every user of a lock must be able to read and write it%s", err, howToShare(info))
	}
	return f, err
}

func open(path string, flags int) (*File, error) {
	file, err := os.OpenFile(path, flags|openFlags, 0o666)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	f := &File{name: path, file: file, fd: file.Fd()}
	f.prepare()
	reachable.Store(f, nil)
	return f, nil
}

// Reopen opens the same file again, for reading. The new File has locks of its own.
func (f *File) Reopen() (*File, error) { return f.reopen(os.O_RDONLY) }

func (f *File) reopen(flags int) (*File, error) {
	again, err := open(f.stablePath(), flags)
	if err != nil {
		again, err = open(f.name, flags)
	}
	if err != nil {
		return nil, err
	}
	ours, ourErr := f.file.Stat()
	theirs, theirErr := again.file.Stat()
	err = errors.Join(withoutPath(ourErr), withoutPath(theirErr))
	if err == nil && !os.SameFile(ours, theirs) {
		err = errors.New("its path now leads to another file")
	}
	if err != nil {
		return nil, errors.Join(err, again.Close())
	}
	again.name = f.name
	return again, nil
}

// CheckFileSystem checks where the file really is, which a dangling link may have hidden.
func (f *File) CheckFileSystem() error { return CheckFileSystem(f.stablePath()) }

// Close unmaps and closes the file. Its locks stay only if a child process shares them.
func (f *File) Close() error {
	err := f.release()
	f.mapping = nil
	reachable.Delete(f)
	return errors.Join(err, withoutPath(f.file.Close()))
}

// Size returns the file's length.
func (f *File) Size() (int64, error) {
	info, err := f.file.Stat()
	if err != nil {
		return 0, withoutPath(err)
	}
	return info.Size(), nil
}

// Read returns the first size bytes, or fewer if the file ends first. On Windows it may
// miss a store through a mapping.
func (f *File) Read(size int) ([]byte, error) {
	data := make([]byte, size)
	n, err := f.file.ReadAt(data, 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], withoutPath(err)
}

// Write writes data at an offset.
func (f *File) Write(data []byte, at int64) error {
	_, err := f.file.WriteAt(data, at)
	return withoutPath(err)
}

// Truncate sets the file's length.
func (f *File) Truncate(size int64) error { return withoutPath(f.file.Truncate(size)) }

// Sync returns once what has been written is on the disk.
func (f *File) Sync() error { return withoutPath(f.file.Sync()) }

func withoutPath(err error) error {
	var withPath *fs.PathError
	if errors.As(err, &withPath) {
		return os.NewSyscallError(withPath.Op, withPath.Err)
	}
	return err
}

// errNetwork is for a file system whose files may be open on other machines. A mapping
// there is not one memory.
func errNetwork(name string) error {
	return fmt.Errorf("is on %s, which is or may be a network file system", name)
}
