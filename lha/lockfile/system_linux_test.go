package lockfile

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// traces returns how many descriptors and mappings of a file the process has.
func traces(t *testing.T, path string) (n int) {
	t.Helper()
	descriptors, err := os.ReadDir("/proc/self/fd")
	require.NoError(t, err)
	for _, d := range descriptors {
		if target, _ := os.Readlink("/proc/self/fd/" + d.Name()); target == path { // that of ReadDir has gone
			n++
		}
	}
	return n + strings.Count(string(must(os.ReadFile("/proc/self/maps"))), path)
}

func TestNoDescriptorOrMappingIsLeftBehind(t *testing.T) {
	path := newPath(t)
	m := opened(t, path)
	require.Equal(t, 2, traces(t, path))
	m.Lock()
	require.NoError(t, must(m.File()).Close())
	require.NoError(t, lockSetup(m.handle.file, nil))
	_, err := OpenContext(locktest.EndsOnceWaiting(), path)
	require.Error(t, err)
	_, err = Inspect(path)
	require.NoError(t, err)
	require.NoError(t, m.Close())
	require.Zero(t, traces(t, path))

	for _, content := range [][]byte{[]byte("4321\n"), changed(trailerAt, 0)} {
		path = pathWith(t, content)
		_, err = Open(path)
		require.Error(t, err)
		require.Zero(t, traces(t, path))
	}
}

func TestOnlyALockFileGetsTheStickyBit(t *testing.T) {
	for path, want := range map[string]bool{newPath(t): true, pathWith(t, sample): true, pathWith(t, []byte("4321\n")): false} {
		if m, err := Open(path); err == nil {
			require.NoError(t, m.Close())
		}
		info, err := os.Stat(path)
		require.NoError(t, err)
		require.Equal(t, want, info.Mode()&os.ModeSticky != 0)
	}
}

func TestSystemdsCleanerSparesTheFile(t *testing.T) {
	cleaner, err := exec.LookPath("systemd-tmpfiles")
	if err != nil {
		t.Skip(err)
	}
	path := newPath(t)
	spawn(t, path).do("lock")
	require.NoError(t, os.WriteFile(path+".other", nil, 0o600))
	clean := exec.Command(cleaner, "--clean", "-")
	clean.Stdin = strings.NewReader("d " + filepath.Dir(path) + " - - - 0\n")
	out, err := clean.CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.NoFileExists(t, path+".other")
	require.False(t, opened(t, path).TryLock())
}

func TestALongSleepEndsOnDeathsAndOnACancelAfterACut(t *testing.T) {
	path := newPath(t)
	m := opened(t, path)
	var dying []*child
	for range 4 {
		dying = append(dying, spawn(t, path))
	}
	dying[0].do("lock")
	for i, c := range dying[1:] {
		c.send("lock")
		untilWaiters(t, m, i+1)
	}
	untilAsleep := func() {
		if osfile.CanWake {
			locktest.UntilStacks(t, 1, "[syscall", "Watch")
		}
		locktest.UntilStacks(t, 1, "osfile.(*File).Sleep")
	}
	var group locktest.Group
	group.Go(m.Lock)
	untilAsleep()
	for _, c := range dying {
		c.kill()
	}
	group.Wait(t)

	other := opened(t, path)
	ctx, cancel := context.WithCancel(context.Background())
	group.Go(func() { assert.Error(t, other.LockContext(ctx)) })
	untilAsleep()
	require.NoError(t, os.Truncate(path, 0))
	cancel()
	group.Wait(t)
}
