// Fairflock runs a command while it holds a lock, as flock(1) does. Its waiters are
// served in order of arrival, it warns if the last holder died, and it can say who
// holds the lock.
//
//	fairflock [options] FILE COMMAND [ARG…]
//	fairflock [options] FILE -c STRING
//	fairflock --status FILE
//
// FILE is a lock file of package lha/lockfile, which is created if need be. Its users
// and those of flock(1) do not exclude each other. It runs on Linux and macOS.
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
	return runLocked(o)
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(unknown version)"
}
