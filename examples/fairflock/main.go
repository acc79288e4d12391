// Fairflock runs a command while it holds a lock, as flock(1) does. Its waiters are
// served in order of arrival, and it warns if the last holder died.
//
//	fairflock [-n] [-w seconds] [-E code] FILE COMMAND [ARG…]
//	fairflock [-n] [-w seconds] [-E code] FILE -c STRING
//
// FILE is a lock file of package lha/lockfile, which is created if need be. Its users
// and those of flock(1) do not exclude each other.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// The statuses of sysexits.h, as flock(1) uses them.
const (
	exitUsage        = 64
	exitLockFailed   = 65
	exitCannotOpen   = 66
	exitCannotRun    = 69
	exitNoResources  = 71
	exitCannotCreate = 73
)

func main() { os.Exit(run(os.Args[1:])) }

func complain(status int, err error) int {
	fmt.Fprintln(os.Stderr, "fairflock:", err)
	return status
}

func run(args []string) int {
	o, err := parse(args)
	if errors.Is(err, errHelp) {
		fmt.Print(usage)
		return 0
	} else if err != nil {
		return complain(exitUsage, fmt.Errorf("%w (-h gives help)", err))
	}
	mu, err := lockfile.Open(o.file)
	if err != nil {
		return complain(statusOfOpen(err), err)
	}
	defer func() { _ = mu.Close() }() // exiting does the same, more slowly for the waiters

	if held, err := acquire(mu, o); err != nil {
		return complain(exitLockFailed, err)
	} else if !held {
		return o.conflict
	}
	if mu.Abandoned() {
		fmt.Fprintf(os.Stderr, "fairflock: warning: %s was abandoned: its last holder did not finish\n", o.file)
	}
	status, killed, err := execute(mu, o.command)
	if err != nil {
		status = complain(exitCannotRun, err)
	}
	// A command that was killed did not finish, and one that never ran repaired nothing.
	if !killed && (err == nil || !mu.Abandoned()) {
		mu.Unlock()
	}
	return status
}

func statusOfOpen(err error) int {
	switch {
	case errors.Is(err, syscall.ENOMEM), errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return exitNoResources
	case errors.Is(err, syscall.EROFS), errors.Is(err, syscall.ENOSPC):
		return exitCannotCreate
	}
	return exitCannotOpen
}

func acquire(mu *lockfile.Mutex, o options) (held bool, err error) {
	if o.wait == forEver {
		err = mu.LockContext(context.Background())
		return err == nil, err
	}
	if held = mu.TryLock(); held || o.wait == 0 { // so that the shortest wait gets a free lock
		return held, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), o.wait)
	defer cancel()
	if err = mu.LockContext(ctx); errors.Is(err, context.DeadlineExceeded) {
		return false, nil
	}
	return err == nil, err
}
