//go:build linux || darwin

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// openGrace is the least time that another process gets to finish opening the file, so
// that -n does not fail on a lock that is free.
const openGrace = 100 * time.Millisecond

// acquire returns the lock, held, or else the status to exit with. A waiter gives up its
// place before it obeys a signal. If it were stopped in the queue it would block all behind
// it, and if it died there they would take a while to notice.
func acquire(o options, signals signals) (mu *lockfile.Mutex, status int) {
	start := time.Now()
	for {
		ctx, finish := signals.watch()
		mu, status = attempt(ctx, o, start)
		got := finish()
		if got != 0 && mu != nil { // the signal came together with the lock
			if !mu.Abandoned() { // or the next holder must hear of that
				mu.Unlock()
			}
			_ = mu.Close() // nothing has been done under the lock
			mu, status = nil, statusSignalled
		}
		if got != 0 {
			suffer(got)
		}
		if status != statusSignalled {
			return mu, status
		}
		if !isStop(got) { // the first process of a PID namespace cannot signal itself
			return nil, 128 + int(got)
		}
	}
}

// statusSignalled is no status, but says that a signal has ended an attempt.
const statusSignalled = -1

func attempt(ctx context.Context, o options, start time.Time) (*lockfile.Mutex, int) {
	opening, cancel := within(ctx, max(o.wait-time.Since(start), openGrace))
	defer cancel()
	mu, err := lockfile.OpenContext(opening, o.file)
	if err != nil {
		return nil, failure(o, withRemedy(o.file, err), statusOfOpen(err), "another process is still opening the lock")
	}
	if !mu.TryLock() { // first, so that the shortest wait gets a free lock
		o.tellWhoIsAhead(mu)
		locking, cancel := within(ctx, o.wait-time.Since(start))
		defer cancel()
		err = mu.LockContext(locking)
	}
	if err != nil {
		_ = mu.Close() // it holds nothing
		return nil, failure(o, err, exitLockFailed, "failed to get the lock")
	}
	o.tell(fmt.Sprintf("getting the lock took %.6f seconds", time.Since(start).Seconds()))
	return mu, 0
}

func within(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	if d > forEver/2 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, d)
}

func failure(o options, err error, status int, timeout string) int {
	switch {
	case errors.Is(err, context.Canceled):
		return statusSignalled
	case errors.Is(err, context.DeadlineExceeded):
		o.tell(timeout)
		return o.conflict
	}
	return complain(status, err)
}

// withRemedy says what to do about a file that flock(1) would have locked.
func withRemedy(file string, err error) error {
	if errors.Is(err, syscall.EISDIR) {
		return fmt.Errorf("%w, which is not supported: the order is kept in a file, so name one inside it", err)
	}
	if isProgram(file) {
		return fmt.Errorf("%w\nfairflock: a script or program cannot be its own lock, since the order is kept in the file: "+
			"name another, such as %s.lock", err, file)
	}
	return err
}

func isProgram(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // nothing was written
	start := make([]byte, 4)
	_, _ = file.Read(start) // what is not read stays zero
	return string(start[:2]) == "#!" || info.Mode()&0o111 != 0 && string(start) != "fair"
}

func statusOfOpen(err error) int {
	switch {
	case errors.Is(err, syscall.ENOMEM), errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return exitNoResources
	case errors.Is(err, syscall.EROFS), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return exitCannotCreate
	}
	return exitCannotOpen
}
