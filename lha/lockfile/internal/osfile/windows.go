//go:build windows

package osfile

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"

	"github.com/fairlock/fairlock/internal/memory/hardware"
)

const (
	// CanInherit tells whether a child process can share a File's locks.
	CanInherit = false
	// CanWake tells whether Wake ends a Sleep. If it does not, sleepers must poll.
	CanWake = true

	openFlags = 0

	// Windows refuses reads and writes of locked bytes, so each lock lies this much further on.
	lockBase = 1 << 62
)

type state struct {
	held     map[int64]bool // an unlock must name exactly the bytes of one lock
	identity string         // the same in every process that has the file open

	mu          sync.Mutex // guards the rest, and keeps the mapping while Sleep reads it
	released    bool
	interrupted bool
	alarm       windows.Handle // the event that Interrupt sets; 0 unless a Sleep waits for it
}

func (f *File) handle() windows.Handle { return windows.Handle(f.fd) }

func (f *File) prepare() {
	var info windows.ByHandleFileInformation
	_ = windows.GetFileInformationByHandle(f.handle(), &info) // two files with one identity only wake each other in vain
	f.state.identity = fmt.Sprintf("%x-%x-%x", info.VolumeSerialNumber, info.FileIndexHigh, info.FileIndexLow)
	f.state.held = map[int64]bool{}
}

// stablePath is the path, since a file that is open cannot be renamed.
func (f *File) stablePath() string { return f.name }

func position(at int64) *windows.Overlapped {
	at += lockBase
	return &windows.Overlapped{Offset: uint32(at), OffsetHigh: uint32(at >> 32)}
}

func (f *File) lockRange(start, length int64, mode Mode) (bool, error) {
	flags := uint32(windows.LOCKFILE_FAIL_IMMEDIATELY)
	if mode == Exclusive {
		flags |= windows.LOCKFILE_EXCLUSIVE_LOCK
	}
	err := windows.LockFileEx(f.handle(), flags, 0, uint32(length), 0, position(start))
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return false, nil
	}
	return err == nil, os.NewSyscallError("LockFileEx", err)
}

func (f *File) unlockRange(start, length int64) error {
	return os.NewSyscallError("UnlockFileEx", windows.UnlockFileEx(f.handle(), 0, uint32(length), 0, position(start)))
}

// Blocked takes the lock for a moment, since Windows has no way to ask.
func (f *File) Blocked(start, length int64, mode Mode) (bool, error) {
	locked, err := f.lockRange(start, length, mode)
	if !locked {
		return err == nil, err
	}
	return false, f.unlockRange(start, length)
}

// TryLock outwaits another File's Blocked, for about a second. That asks for an exclusive
// lock by a shared one, so an exclusive lock that is refused by no other exclusive one is
// refused only for a moment.
func (f *File) TryLock(at int64, mode Mode) (bool, error) {
	for range 1000 {
		locked, err := f.lockRange(at, 1, mode)
		if locked {
			f.state.held[at] = true
		}
		if locked || err != nil || mode == Shared {
			return locked, err
		}
		owned, err := f.Blocked(at, 1, Shared)
		if owned || err != nil {
			return false, err
		}
		time.Sleep(rand.N(2 * time.Millisecond))
	}
	return false, nil
}

// Unlock drops the caller's locks on some bytes, the lowest first.
func (f *File) Unlock(start, length int64) (err error) {
	held := []int64{start}
	if length != 1 {
		held = slices.Sorted(maps.Keys(f.state.held))
	}
	for _, at := range held {
		if f.state.held[at] && at >= start && (length == 0 || at < start+length) {
			delete(f.state.held, at)
			err = errors.Join(err, f.unlockRange(at, 1))
		}
	}
	return err
}

// LockedByStranger tries a byte below all of ours. A lock that reaches as far as ours is
// one on the whole file. The byte is random, so that two such tests do not meet.
func (f *File) LockedByStranger(int64) (bool, error) {
	return f.Blocked(-1-rand.Int64N(lockBase/2), 1, Exclusive)
}

// view maps the start of the file. A size beyond its end would make the file grow.
func (f *File) view(size int, protection, access uint32) ([]byte, error) {
	section, err := windows.CreateFileMapping(f.handle(), nil, protection, 0, uint32(size), nil)
	if err != nil {
		return nil, os.NewSyscallError("CreateFileMapping", err)
	}
	defer closeHandle(section) // the view keeps it
	address, err := windows.MapViewOfFile(section, access, 0, 0, uintptr(size))
	if err != nil {
		return nil, os.NewSyscallError("MapViewOfFile", err)
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size), nil
}

func unmap(view []byte) error {
	return os.NewSyscallError("UnmapViewOfFile", windows.UnmapViewOfFile(uintptr(unsafe.Pointer(&view[0]))))
}

func closeHandle(h windows.Handle) { _ = windows.CloseHandle(h) } // it fails only for a bad handle

// Map maps the start of the file.
func (f *File) Map(size int) (mapping []byte, err error) {
	f.mapping, err = f.view(size, windows.PAGE_READWRITE, windows.FILE_MAP_WRITE)
	return f.mapping, err
}

// ReadMapped copies a view, since Windows does not promise that ReadFile agrees with one.
func (f *File) ReadMapped(size int) ([]byte, error) {
	length, err := f.Size()
	if err != nil || length == 0 {
		return nil, err
	}
	view, err := f.view(int(min(length, int64(size))), windows.PAGE_READONLY, windows.FILE_MAP_READ)
	if err != nil {
		return nil, err
	}
	data := make([]byte, len(view))
	err = withoutFault(func() { copy(data, view) })
	return data, errors.Join(err, unmap(view))
}

var errDisk = errors.New("the disk is full, removed or failing")

func withoutFault(access func()) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = errDisk
		}
	}()
	access()
	return nil
}

// Allocate does nothing, since the file has no holes.
func (f *File) Allocate(int64, int64) error { return nil }

// WhyRefused has no way to ask.
func (f *File) WhyRefused(int64) error { return errDisk }

// Protect does nothing, since a file that is open cannot be deleted.
func (f *File) Protect() {}

// Duplicate fails, since a child process inherits no lock.
func (f *File) Duplicate() (*os.File, error) { return nil, errors.ErrUnsupported }

func (f *File) release() error {
	f.state.mu.Lock()
	defer f.state.mu.Unlock()
	f.state.released = true
	err := f.Unlock(0, 0) // Windows may take its time to drop those that are left
	if f.mapping != nil {
		err = errors.Join(err, unmap(f.mapping))
	}
	return err
}

// A named event stands for each value of a word on which someone sleeps. The sleeper makes
// the event and then reads the word. The waker changes the word and then looks for the
// event. So one sees the other. An event is never reset, and ends with its last handle.

func (f *File) eventName(word *uint32, value uint32) *uint16 {
	offset := uintptr(unsafe.Pointer(word)) - uintptr(unsafe.Pointer(&f.mapping[0]))
	name, _ := windows.UTF16PtrFromString(fmt.Sprintf(`Global\fairlock-%s-%x-%x`, f.state.identity, offset, value)) // it has no NUL
	return name
}

// forEveryone lets every user wait for an event and set it.
var forEveryone = sync.OnceValue(func() *windows.SecurityAttributes {
	descriptor, _ := windows.SecurityDescriptorFromString("D:(A;;0x100002;;;WD)") // nil means the default
	return &windows.SecurityAttributes{Length: uint32(unsafe.Sizeof(windows.SecurityAttributes{})), SecurityDescriptor: descriptor}
})

// Sleep waits for the word's event. If there is none to be had, as in a sandbox, or if that
// was set though the word has not changed, it sleeps briefly instead.
func (f *File) Sleep(word *uint32, value uint32, d time.Duration) {
	events, unchanged := f.beginSleep(word, value)
	useless := unchanged && len(events) < 2
	if unchanged && !useless {
		which, err := windows.WaitForMultipleObjects(events, false, uint32(d.Milliseconds()))
		useless = err != nil || which == windows.WAIT_OBJECT_0+1
	}
	unchanged = f.endSleep(events, word, value)
	if useless && unchanged {
		time.Sleep(min(d, 5*time.Millisecond))
	}
}

// beginSleep returns the alarm and the word's event, as far as it can make them.
func (f *File) beginSleep(word *uint32, value uint32) (events []windows.Handle, unchanged bool) {
	s := &f.state
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.released || s.interrupted {
		return nil, false
	}
	s.alarm, _ = windows.CreateEvent(nil, 1, 0, nil) // 0 tells of a failure
	if s.alarm != 0 {
		events = append(events, s.alarm)
		const access = windows.SYNCHRONIZE | windows.EVENT_MODIFY_STATE
		// This gives both a handle and an error if the event exists already.
		event, _ := windows.CreateEventEx(forEveryone(), f.eventName(word, value), windows.CREATE_EVENT_MANUAL_RESET, access)
		if event != 0 {
			events = append(events, event)
		}
	}
	return events, holds(word, value)
}

func (f *File) endSleep(events []windows.Handle, word *uint32, value uint32) (unchanged bool) {
	s := &f.state
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, event := range events {
		closeHandle(event)
	}
	s.interrupted, s.alarm = false, 0
	return !s.released && holds(word, value)
}

func holds(word *uint32, value uint32) (same bool) {
	_ = withoutFault(func() { same = hardware.LoadMapped(word) == value }) // the caller of Sleep will meet the fault
	return same
}

// Wake sets the event of the word's old value, if anyone has made one.
func (f *File) Wake(word *uint32, old uint32) {
	hardware.Fence()
	event, err := windows.OpenEvent(windows.EVENT_MODIFY_STATE, false, f.eventName(word, old))
	if err == nil {
		_ = windows.SetEvent(event) // or else its sleepers time out
		closeHandle(event)
	}
}

// Interrupt sets the sleeper's alarm.
func (f *File) Interrupt() {
	s := &f.state
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interrupted = true
	if s.alarm != 0 {
		_ = windows.SetEvent(s.alarm) // or else the sleeper times out
	}
}

// Watch fails, since Wine, where this is tested, has no wait for a lock that can be cancelled.
func (f *File) Watch(int64) bool { return false }

// Unwatch does nothing.
func (f *File) Unwatch() {}

func howToShare(fs.FileInfo) string { return "" }

// CheckFileSystem returns an error if a path is known to be on a network drive.
func CheckFileSystem(path string) error {
	name, err := windows.UTF16PtrFromString(path)
	volume := make([]uint16, windows.MAX_LONG_PATH)
	if err == nil {
		err = windows.GetVolumePathName(name, &volume[0], uint32(len(volume)))
	}
	if err == nil && windows.GetDriveType(&volume[0]) == windows.DRIVE_REMOTE {
		return errNetwork(windows.UTF16ToString(volume))
	}
	return nil // opening the file will give any other error
}
