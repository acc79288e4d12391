//go:build linux || darwin

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// release returns the fairflock of a released commit, which .ci/build-releases has built.
func release(t *testing.T, commit string) (program string) {
	t.Helper()
	dir := os.Getenv("FAIRLOCK_RELEASES")
	if dir == "" {
		t.Skip("run with FAIRLOCK_RELEASES=$(bash .ci/build-releases)")
	}
	return filepath.Join(dir, "fairflock-"+commit)
}

func TestThisReleaseSharesALockWithEachEarlierOne(t *testing.T) {
	for _, commit := range []string{"18d5856", "d77b012"} {
		t.Run(commit, func(t *testing.T) { shareALock(t, release(t, commit)) })
	}
}

func shareALock(t *testing.T, old string) {
	t.Helper()
	for _, programs := range [][2]string{{old, self(t)}, {self(t), old}} {
		dir := t.TempDir()
		one := func(args ...string) *exec.Cmd { return command(dir, programs[0], args...) }
		other := func(args ...string) *exec.Cmd { return command(dir, programs[1], args...) }

		jobs := []*job{hold(t, one())}
		launch(t, other("-n", "lock", "true")).expect(t, 1, "^$")
		for i, program := range []func(...string) *exec.Cmd{other, one, other} {
			jobs = append(jobs, launch(t, program("lock", "-c", fmt.Sprint("echo ", i, " >>log"))))
			untilCalls(t, dir, len(jobs))
		}
		for _, j := range jobs {
			j.expect(t, 0, "^$")
		}
		expect(t, dir, 0, "^0\n1\n2\n$", "lock", "cat", "log")

		holder := hold(t, one())
		require.NoError(t, holder.Process.Kill())
		require.Error(t, holder.Wait())
		launch(t, other("-w", "0.1", "lock", "true")).expect(t, 1, "^$") // its command lives on
		waiter := launch(t, other("lock", "true"))
		untilCalls(t, dir, 2)
		holder.end()
		waiter.expect(t, 0, "abandoned")
	}
}

// It leaves what the slot's last owner recorded, which must not be shown.
func TestACallOfTheFirstReleaseHasNoProcessID(t *testing.T) {
	old := release(t, "18d5856")
	dir := t.TempDir()
	first := hold(t, command(dir, self(t)))
	next := begin(t, dir, "lock", "-c", "echo held; cat") // keeps the file from being wiped
	untilCalls(t, dir, 2)
	first.expect(t, 0, "^$")
	require.Equal(t, "held\n", next.line())
	last := launch(t, command(dir, old, "lock", "true"))
	require.Zero(t, untilCalls(t, dir, 2)[1])
	expect(t, dir, 1, `waits +\? +\? +\(not recorded\)`, "--status", "lock")
	next.expect(t, 0, "^$")
	last.expect(t, 0, "^$")
}
