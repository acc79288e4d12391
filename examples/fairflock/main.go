// Fairflock runs a command while it holds a lock, as flock(1) does. Its waiters are
// served in order of arrival, it warns if the last holder died, and it can say who
// holds the lock.
//
//	fairflock [options] FILE COMMAND [ARG…]
//	fairflock [options] FILE -c STRING
//	fairflock --status FILE
//
// FILE is a lock file of package lha/lockfile, which is created if need be. Its users
// and those of flock(1) do not exclude each other.
package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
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
	switch {
	case errors.Is(err, errHelp):
		fmt.Print(usage)
		return 0
	case errors.Is(err, errVersion):
		fmt.Println("fairflock from fairlock", version())
		return 0
	case err != nil:
		return complain(exitUsage, fmt.Errorf("%w (-h gives help)", err))
	case o.status:
		return printStatus(o.file)
	}
	mu, status := acquire(o)
	if mu == nil {
		return status
	}
	if mu.Abandoned() {
		fmt.Fprintf(os.Stderr, "fairflock: warning: %s was abandoned: its last holder did not finish\n", o.file)
	}
	o.tell("executing " + printable(o.command[0]))
	end, err := execute(mu, o)
	if err != nil {
		end.status = complain(exitCannotRun, err)
	}
	// A command that was killed did not finish, and one that never ran repaired nothing.
	if !end.killed && !end.survived && (err == nil || !mu.Abandoned()) {
		mu.Unlock()
	}
	if !end.survived { // or exiting leaves the lock to the survivors
		_ = mu.Close() // exiting does the same, more slowly for the waiters
	}
	if end.interrupted {
		dieOfInterrupt()
	}
	return end.status
}

// ending is how a command has ended.
type ending struct {
	status      int  // as a shell would give it
	killed      bool // by a signal
	survived    bool // it or fairflock was told to end, and some process that inherited the lock lives on
	interrupted bool // by Ctrl-C, which must stop a shell's loop too
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(unknown version)"
}
