package main

import (
	"archive/zip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

// buildRelease builds the fairflock of the release that made version 1 of the lock file. The
// archive is its source, by git archive, and must never change.
func buildRelease(t *testing.T) (program string) {
	t.Helper()
	locktest.SkipIfSlow(t)
	archive, err := zip.OpenReader("testdata/release-18d5856.zip")
	require.NoError(t, err)
	defer func() { require.NoError(t, archive.Close()) }()
	source := t.TempDir()
	require.NoError(t, os.CopyFS(source, archive))
	out, err := command(source, "go", "build", "-trimpath", "-buildvcs=false", "./examples/fairflock").CombinedOutput()
	require.NoError(t, err, "%s", out)
	return filepath.Join(source, "fairflock")
}

func TestThisReleaseAndTheFirstShareALock(t *testing.T) {
	old := buildRelease(t)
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

	// The old release leaves what the slot's last owner recorded, which must not be shown.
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
