// Package lockfile provides a first-come-first-served lock between the processes of
// one Linux machine, which survives the death of any of them.
//
// Choose it where flock(2) would do, but waiters must be served in order, or a
// holder must learn that the one before it died. It runs the algorithm of package
// lha on a mapped file, and needs no daemon. It does not exclude users of flock(2).
//
// A process may be killed at any moment: there are never two holders, the living
// keep their order, and nobody has to clean up. One that is only stopped or slow is
// never taken for dead, so it delays those behind it.
//
// Never delete or replace the file while it is in use: later calls of [Open] would
// get a different lock. Anyone who can read the file can block its users.
// docs/lockfile.md in the repository has the limits and the file's format.
package lockfile

import (
	"context"
	"io/fs"
	"os"
)

// Mutex is a handle on the lock in one file. It is safe for many goroutines, and
// two handles on one file exclude each other, in one process too.
//
// It is first-come-first-served: a call that [Mutex.Waiters] has counted gets the
// lock before any call that starts later, on any handle.
//
// Each Unlock synchronizes before the return of every later call that gets the lock.
type Mutex struct {
	path   string
	handle *handle
}

// Open returns a handle on the lock at path, and sets the file up if it is missing
// or empty. It leaves any other file that is not a lock file as it is, and returns
// an error that names the cause. So it does if the file already has 1,024 handles.
//
// On systems other than Linux, the error wraps errors.ErrUnsupported.
func Open(path string) (*Mutex, error) {
	m := &Mutex{path: path}
	var err error
	if m.handle, err = open(path); err != nil {
		return nil, m.failure("open", err)
	}
	return m, nil
}

func (m *Mutex) failure(op string, err error) error {
	return &fs.PathError{Op: "lockfile: " + op, Path: m.path, Err: err}
}

func (m *Mutex) opened() *handle {
	if m.handle == nil {
		panic("lockfile: Mutex was not made by Open")
	}
	return m.handle
}

// Lock blocks until the caller holds m. It panics with the error that LockContext
// would return.
func (m *Mutex) Lock() {
	if err := m.opened().lock(context.Background()); err != nil {
		panic(m.failure("lock", err))
	}
}

// LockContext is Lock, but gives up when ctx is done. If it returns nil, the caller
// holds m. Otherwise the caller does not, and the error is ctx.Err(), or wraps
// fs.ErrClosed if m is closed, or says how the file has failed. A handle whose file
// has been overwritten fails for good.
func (m *Mutex) LockContext(ctx context.Context) error {
	if ctx == nil {
		panic("lockfile: LockContext with nil context")
	}
	err := ctx.Err()
	if err != nil {
		return err
	}
	if err = m.opened().lock(ctx); err != nil && err != ctx.Err() { //nolint:errorlint // the context's own error is not wrapped
		return m.failure("lock", err)
	}
	return err
}

// TryLock locks m if no living process holds it or waits for it, and reports
// whether it did. It reports false if m is closed or has failed, and LockContext
// then tells why.
func (m *Mutex) TryLock() bool { return m.opened().tryLock() }

// Unlock releases m. Any goroutine may call it. If the lock is not held through m,
// Unlock panics and leaves it as it was. If Close or a failure of the file has ended
// the hold, Unlock does nothing.
func (m *Mutex) Unlock() {
	if held, _ := m.opened().unlock(); !held { // the next call meets the failure
		panic("lockfile: unlock of unlocked mutex")
	}
}

// Abandoned tells the holder whether the holder before it died, or closed its
// handle, without unlocking. The data that the lock guards may then need repair.
// Short of a power cut, it never misses such a death. It is false while the lock is
// not held through m.
func (m *Mutex) Abandoned() bool { return m.opened().wasAbandoned() }

// Waiters returns the number of calls, in all living processes, that have their
// place and have not yet got the lock. It may have changed by the time it is
// returned. It is 0 if m is closed or has failed.
func (m *Mutex) Waiters() int {
	n, _ := m.opened().waiters() // the next call that locks meets the failure
	return n
}

// File returns a new descriptor that keeps m alive in the eyes of other handles.
// Pass it to a child process, and if this one dies while it holds the lock, the
// lock stays held until the child ends. It does not outlast Unlock or Close. The
// caller must close it, and must not write to it.
func (m *Mutex) File() (*os.File, error) {
	fd, err := m.opened().duplicate()
	if err != nil {
		return nil, m.failure("dup", err)
	}
	return os.NewFile(uintptr(fd), m.path), nil
}

// Close frees m's descriptor and mapping, and ends its waits with an error. If the
// lock is held through m, Close abandons it. It never deletes the file.
func (m *Mutex) Close() error {
	if err := m.opened().close(); err != nil {
		return m.failure("close", err)
	}
	return nil
}
