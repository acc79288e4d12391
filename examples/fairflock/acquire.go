package main

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// openGrace is the least time that another process gets to finish opening the file, so
// that -n does not fail on a lock that is free.
const openGrace = 100 * time.Millisecond

// acquire returns the lock, held, or else the status to exit with. A waiter that is
// stopped from the terminal would block all behind it, so it first gives up its place.
func acquire(o options) (mu *lockfile.Mutex, status int) {
	start := time.Now()
	stops := catchStops()
	defer stops.end()
	for {
		ctx, finish := stops.watch()
		mu, status = attempt(ctx, o, start)
		stop := finish()
		if stop != nil {
			stop()
		}
		if mu != nil || status != statusStopped {
			return mu, status
		}
	}
}

// statusStopped is no status, but says that attempt's context was cancelled.
const statusStopped = -1

func attempt(ctx context.Context, o options, start time.Time) (*lockfile.Mutex, int) {
	opening, cancel := within(ctx, max(o.wait-time.Since(start), openGrace))
	defer cancel()
	mu, err := lockfile.OpenContext(opening, o.file)
	if err != nil {
		return nil, failure(o, err, statusOfOpen(err), "another process is still opening the lock")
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
		return statusStopped
	case errors.Is(err, context.DeadlineExceeded):
		o.tell(timeout)
		return o.conflict
	case errors.Is(err, syscall.EISDIR):
		err = fmt.Errorf("%w, which is not supported: the order is kept in a file, so name one inside it", err)
	}
	return complain(status, err)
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
