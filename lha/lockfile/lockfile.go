// Package lockfile provides a first-come-first-served lock between the processes of
// one machine, which survives the death of any of them. It runs on Linux, Windows and
// macOS, though it has not yet been tested on a Mac.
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
// get a different lock. Never write a copy of it back over it, as a restore from a
// backup may: if the copy was made since the file was last without handles, nothing
// can tell, and a second holder can enter. Anyone who can read the file can block its users.
// docs/lockfile.md in the repository has the limits and the file's format.
package lockfile

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"time"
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
// On Linux it sets the file's sticky bit, if the caller owns the file, so that
// systemd-tmpfiles does not delete it.
//
// The error wraps errors.ErrUnsupported on a system other than Linux, Windows and macOS,
// and if the kernel's locks on the file turn out not to exclude each other.
func Open(path string) (*Mutex, error) { return OpenContext(context.Background(), path) }

// OpenContext is like Open, but returns ctx.Err() if ctx is done before it has its turn. Calls of
// Open on one file go one at a time, so a process that is stopped in one delays the others.
func OpenContext(ctx context.Context, path string) (*Mutex, error) {
	if ctx == nil {
		panic("lockfile: OpenContext with nil context")
	}
	err := ctx.Err()
	if err != nil {
		return nil, err
	}
	m := &Mutex{path: path}
	m.handle, err = open(path, ctx.Done())
	if err != nil {
		return nil, m.failureOfWait(ctx, "open", err)
	}
	return m, nil
}

// failureOfWait is like failure, but gives a context's own error as it is. A context whose
// Done channel is ready while its Err is nil counts as cancelled.
func (m *Mutex) failureOfWait(ctx context.Context, op string, err error) error {
	if errors.Is(err, errEnded) {
		return cmp.Or(ctx.Err(), context.Canceled)
	}
	return m.failure(op, err)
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

// LockContext is like Lock, but gives up when ctx is done. If it returns nil, the caller
// holds m. Otherwise the caller does not, and the error is ctx.Err(), or wraps
// fs.ErrClosed if m is closed, or says how the file has failed. A handle fails for good
// if it finds its file overwritten, or the file system refuses a store to it.
func (m *Mutex) LockContext(ctx context.Context) error {
	if ctx == nil {
		panic("lockfile: LockContext with nil context")
	}
	err := ctx.Err()
	if err != nil {
		return err
	}
	if err := m.opened().lock(ctx); err != nil {
		return m.failureOfWait(ctx, "lock", err)
	}
	return nil
}

// TryLock locks m if no living process holds it or waits for it, and reports
// whether it did. It reports false if m is closed or has failed, and LockContext
// then tells why.
func (m *Mutex) TryLock() bool { return m.opened().tryLock() }

// Unlock releases m. Any goroutine may call it. If the lock is not held through m,
// Unlock panics and leaves it as it was. If Close or a failure of the file has ended
// the hold, Unlock does nothing.
func (m *Mutex) Unlock() {
	held, _ := m.opened().unlock() // the next call meets the failure
	if !held {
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

// Call is a call that holds the lock or waits for it. It is for people to read.
type Call struct {
	PID   int       // as its own process knows it; 0 if it was not recorded, as by an older release
	Since time.Time // when it began to hold, or to wait; zero if it was not recorded
	Holds bool
}

// Calls returns the holder, if there is one, and then the waiters that [Mutex.Waiters]
// counts, in order of arrival. Calls that arrived at the same moment may be served in another
// order than they are listed in. All may have changed by the time it returns.
func (m *Mutex) Calls() ([]Call, error) {
	calls, err := m.opened().calls()
	if err != nil {
		return nil, m.failure("read", err)
	}
	return calls, nil
}

// Inspect is like [Mutex.Calls], but needs no handle. It only reads the file, and waits for nobody.
// If there is no file, the error wraps fs.ErrNotExist. It is an error too if the file was
// overwritten while it had handles, and some of those are still open.
func Inspect(path string) ([]Call, error) {
	calls, err := inspect(path)
	if err != nil {
		return nil, (&Mutex{path: path}).failure("read", err)
	}
	return calls, nil
}

// File returns a new, read-only descriptor that keeps m's present hold alive, or its next
// if it has none. Pass it to a child process, and if this one dies while it holds the lock,
// the lock stays held until the child ends. It does not outlast Unlock or Close. The caller
// must close it. On Windows, the error wraps errors.ErrUnsupported.
func (m *Mutex) File() (*os.File, error) {
	file, err := m.opened().duplicate()
	if err != nil {
		return nil, m.failure("dup", err)
	}
	return file, nil
}

// Close frees m's descriptor and mapping, and ends its waits with an error. If the
// lock is held through m, Close abandons it. It never deletes the file.
func (m *Mutex) Close() error {
	if err := m.opened().close(); err != nil {
		return m.failure("close", err)
	}
	return nil
}
