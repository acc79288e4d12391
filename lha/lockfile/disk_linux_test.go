package lockfile

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

// smallDisk returns a folder on a file system of 256 KiB.
func smallDisk(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=256k"); err != nil {
		t.Skip("needs the right to mount: ", err)
	}
	t.Cleanup(func() { require.NoError(t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func fill(t *testing.T, dir string) (empty func()) {
	t.Helper()
	filler := filepath.Join(dir, "filler")
	require.ErrorIs(t, os.WriteFile(filler, make([]byte, 1<<20), 0o600), unix.ENOSPC)
	return func() { require.NoError(t, os.Remove(filler)) }
}

func TestAFileWithAFewHandlesIsSmall(t *testing.T) {
	for name, dir := range map[string]func(*testing.T) string{"Disk": (*testing.T).TempDir, "Memory": smallDisk} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(dir(t), "lock")
			for range 2 { // the first handle of each round wipes the file
				var handles []*Mutex
				for range 8 {
					handles = append(handles, opened(t, path))
				}
				for _, m := range handles {
					m.Lock()
					require.Error(t, m.LockContext(locktest.EndsOnceWaiting()))
					requireCalls(t, m, os.Getpid())
					m.Unlock()
				}
				for _, m := range handles {
					require.NoError(t, m.Close())
				}
			}
			var file unix.Stat_t
			require.NoError(t, unix.Stat(path, &file))
			require.EqualValues(t, fileSize, file.Size)
			require.LessOrEqual(t, file.Blocks*512, int64(4*os.Getpagesize()))
		})
	}
}

func TestAFullDiskIsAnErrorThatHarmsNoHandle(t *testing.T) {
	dir := smallDisk(t)
	path := filepath.Join(dir, "lock")
	first := opened(t, path)
	empty := fill(t, dir)
	_, err := Open(filepath.Join(dir, "new"))
	require.ErrorIs(t, err, unix.ENOSPC)
	for err = nil; err == nil; { // until the handles need another block
		var m *Mutex
		m, err = Open(path)
		if err == nil {
			defer func() { require.NoError(t, m.Close()) }()
		}
	}
	require.ErrorIs(t, err, unix.ENOSPC)
	require.True(t, first.TryLock())
	first.Unlock()
	empty()
	require.True(t, opened(t, path).TryLock())
	require.True(t, opened(t, filepath.Join(dir, "new")).TryLock())
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("an emulator may not say where a fault was")
	}
}

// refuseStores does to one handle what a full btrfs or ZFS does.
func refuseStores(t *testing.T, m *Mutex) {
	t.Helper()
	require.NoError(t, unix.Mprotect(m.handle.mapping, unix.PROT_READ))
}

func TestAHandleWhoseStoreIsRefusedSaysSoAndDelaysNobody(t *testing.T) {
	skipIfShort(t)
	dir := smallDisk(t)
	path := filepath.Join(dir, "lock")
	holder, failing, next := opened(t, path), opened(t, path), opened(t, path)
	fill(t, dir)
	holder.Lock()
	var group locktest.Group
	for i := range 2 {
		group.Go(func() {
			err := failing.LockContext(context.Background())
			assert.ErrorIs(t, err, unix.ENOSPC)
			assert.NotErrorIs(t, err, errOverwritten)
		})
		untilWaiters(t, holder, i+1)
	}
	group.Go(next.Lock)
	untilWaiters(t, holder, 3)
	refuseStores(t, failing)
	holder.Unlock()
	group.Wait(t)
	require.False(t, next.Abandoned())
}

func TestAHolderWhoseStoreIsRefusedHoldsUntilItUnlocks(t *testing.T) {
	skipIfShort(t)
	path := newPath(t)
	failing, other := opened(t, path), opened(t, path)
	failing.Lock()
	refuseStores(t, failing)
	require.Contains(t, fmt.Sprint(failing.LockContext(context.Background())), "the file system refused a store")
	require.False(t, other.TryLock())
	failing.Unlock()
	require.True(t, other.TryLock())
}
