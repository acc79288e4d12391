//go:build linux || darwin || windows

package osfile

import (
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

// mapTwice returns two Files on one new file, and its first word as each of them sees that.
func mapTwice(t *testing.T) (files [2]*File, words [2]*uint32) {
	t.Helper()
	path := filepath.Join(locktest.TempDir(t), "file")
	require.NoError(t, os.WriteFile(path, make([]byte, 4), 0o600))
	for i := range files {
		file, err := OpenToWrite(path)
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, file.Close()) })
		mapping, err := file.Map(4)
		require.NoError(t, err)
		files[i], words[i] = file, (*uint32)(unsafe.Pointer(&mapping[0]))
	}
	return files, words
}

func TestNoWakeUpIsLost(t *testing.T) {
	if !CanWake {
		t.Skip("sleepers poll")
	}
	files, words := mapTwice(t)
	var group locktest.Group
	for i := range uint32(2) {
		group.Go(func() { // the two count in turns
			for turn := i; turn < uint32(locktest.Scale(5000)); turn += 2 {
				for atomic.LoadUint32(words[i]) != turn {
					files[i].Sleep(words[i], turn-1, time.Hour)
				}
				atomic.StoreUint32(words[i], turn+1)
				files[i].Wake(words[i], turn)
			}
		})
	}
	group.Wait(t)
}

func TestNoInterruptIsLost(t *testing.T) {
	files, words := mapTwice(t)
	for range locktest.Scale(5000) {
		var interrupted atomic.Bool
		var group locktest.Group
		group.Go(func() {
			for !interrupted.Load() {
				files[0].Sleep(words[0], 0, time.Hour)
			}
		})
		group.Go(func() {
			interrupted.Store(true)
			files[0].Interrupt()
		})
		group.Wait(t)
	}
}

func TestAWatchEndsWithTheLockOrWhenItIsToldTo(t *testing.T) {
	files, words := mapTwice(t)
	owner, watcher := files[0], files[1]
	lock := func() {
		locked, err := owner.TryLock(7, Exclusive)
		require.NoError(t, err)
		require.True(t, locked)
	}
	for range locktest.Scale(200) {
		lock()
		if !watcher.Watch(7) {
			t.Skip("this system has no watch")
		}
		var group locktest.Group
		group.Go(func() {
			for blocked := true; blocked; blocked, _ = watcher.Blocked(7, 1, Shared) {
				watcher.Sleep(words[1], 0, time.Hour)
			}
		})
		require.NoError(t, owner.Unlock(7, 1))
		group.Wait(t)
		watcher.Unwatch()
	}
	lock()
	require.True(t, watcher.Watch(7))
	locktest.UntilStacks(t, 1, "[syscall", "FcntlFlock")
	watcher.Unwatch()
	goleak.VerifyNone(t)
}
