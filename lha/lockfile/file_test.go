//go:build linux || darwin || windows

package lockfile

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// The sample must never change. Its holder and two waiters were killed.
//
//go:embed testdata/version1.lock
var sample []byte

func pathWith(t *testing.T, content []byte) string {
	t.Helper()
	path := newPath(t)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

func changed(at int, to ...byte) []byte {
	content := slices.Clone(sample)
	copy(content[at:], to)
	return content
}

func TestTheSampleOfVersion1Opens(t *testing.T) {
	m := opened(t, pathWith(t, sample))
	require.Zero(t, m.Waiters())
	require.True(t, m.TryLock())
	require.True(t, m.Abandoned())
}

// Releases share a file while they run, too, so each word must stay where it is.
func TestTheSameCallsWriteTheSampleAgain(t *testing.T) {
	path := newPath(t)
	children := []*child{spawn(t, path), spawn(t, path), spawn(t, path)}
	children[0].do("lock")
	for i, c := range children[1:] {
		c.send("lock")
		locktest.Until(t, "it has passed the doorway", func() bool {
			calls, err := Inspect(path)
			return err == nil && len(calls) == i+2
		})
	}
	file := must(osfile.OpenToRead(path))
	defer func() { require.NoError(t, file.Close()) }()
	locktest.Until(t, "the file is the sample, but for its epoch, its byte order and what was spare", func() bool {
		content := must(readWhole(file))
		for i, word := range tableIn(content) {
			binary.LittleEndian.PutUint32(content[headerEnd+4*i:], word)
		}
		for line := headerEnd + 64; line < trailerAt; line += 64 {
			clear(content[line+40 : line+64])
		}
		return bytes.Equal(content, changed(epochAt, content[epochAt:][:4]...))
	})
}

func TestWhatADeathOrAPowerCutLeftOpens(t *testing.T) {
	garbage := changed(headerEnd, bytes.Repeat([]byte{0xa5}, trailerAt-headerEnd)...)
	for name, content := range map[string][]byte{
		"Empty": nil, "OnlyAHeader": newHeader(), "HalfSetUp": append(newHeader(), make([]byte, 5000)...),
		"NotYetMarkedReady": changed(readyAt, 0), "AnyBits": garbage,
	} {
		t.Run(name, func(t *testing.T) {
			path := pathWith(t, content)
			m := opened(t, path)
			require.True(t, m.TryLock())
			require.False(t, opened(t, path).TryLock())
			require.NoError(t, m.Close())
			require.Len(t, must(os.ReadFile(path)), fileSize)
		})
	}
}

func TestOtherContentIsAnErrorAndStaysAsItIs(t *testing.T) {
	for _, c := range []struct {
		cause   string
		content []byte
	}{
		{`not a lock file: it starts with "4321\n"; it looks like a pid file, so remove it`, []byte("4321\n")},
		{"name one that does not exist yet", []byte("#!/bin/sh\n")},
		{"not a lock file", []byte("f")},
		{"not a lock file", make([]byte, fileSize)},
		{"version 2, newer than", changed(versionAt, 2)},
		{"cut off: it has 20 bytes", sample[:20]},
		{"cut off: it has 64 bytes", sample[:headerEnd]},
		{"cut off", sample[:fileSize-1]},
		{"too long", append(slices.Clone(sample), "4321\n"...)},
		{"does not end as a lock file does", changed(trailerAt, 0)},
	} {
		path := pathWith(t, c.content)
		_, err := Open(path)
		require.ErrorContains(t, err, c.cause)
		require.ErrorContains(t, err, path)
		require.Equal(t, c.content, must(os.ReadFile(path)))
	}
}

func TestOtherPlacesAreErrors(t *testing.T) {
	readOnly := pathWith(t, nil)
	require.NoError(t, os.Chmod(readOnly, 0o444))
	for path, cause := range map[string]string{
		locktest.TempDir(t): "is a directory", readOnly: "is read-only", os.DevNull: "is a device",
	} {
		_, err := Open(path)
		require.ErrorContains(t, err, cause)
	}
	require.Empty(t, must(os.ReadFile(readOnly)))
	_, err := Open(newPath(t) + "/lock")
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestOverwritingGivesHandlesAnError(t *testing.T) {
	for name, content := range map[string][]byte{
		"Truncated": nil, "WithAPid": []byte("4321\n"), "WithZeros": make([]byte, fileSize), "WithAnotherLockFile": sample,
	} {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			holder, waiter, idle := opened(t, path), opened(t, path), opened(t, path)
			holder.Lock()
			var group locktest.Group
			for _, m := range []*Mutex{waiter, waiter, holder} {
				group.Go(func() { assert.ErrorIs(t, m.LockContext(context.Background()), errOverwritten) })
			}
			untilWaiters(t, idle, 3)
			content := overwrite(t, path, content)

			require.False(t, idle.TryLock())
			require.ErrorIs(t, idle.LockContext(context.Background()), errOverwritten)
			require.Panics(t, idle.Lock)
			_, err := Open(path)
			require.ErrorIs(t, err, errOverwritten)
			_, err = Inspect(path)
			require.ErrorIs(t, err, errOverwritten)
			holder.Unlock()
			group.Wait(t)
			for _, m := range []*Mutex{holder, waiter, idle} {
				require.NoError(t, m.Close())
			}
			require.Equal(t, string(content), string(must(os.ReadFile(path))))
			if content == nil || strings.HasPrefix(string(content), magic) {
				opened(t, path) // now that its handles have gone
				return
			}
			_, err = Open(path)
			require.ErrorContains(t, err, "not a lock file")
		})
	}
}

func TestOverwritingABusyLockNeverMakesASecondHolder(t *testing.T) {
	for range locktest.Scale(50) {
		path := newPath(t)
		var group locktest.Group
		var inside, passages atomic.Int32
		for range 3 {
			m := opened(t, path)
			group.Go(func() {
				for ; m.LockContext(context.Background()) == nil; m.Unlock() {
					assert.EqualValues(t, 1, inside.Add(1))
					passages.Add(1)
					runtime.Gosched()
					inside.Add(-1)
				}
			})
		}
		locktest.Until(t, "the lock is busy", func() bool { return passages.Load() > 20 })
		content := overwrite(t, path, []byte("4321\n"))
		group.Wait(t)
		kept := min(len(content), headerEnd) // a call that was under way may have stored to the rest
		require.Equal(t, content[:kept], must(os.ReadFile(path))[:kept])
		require.Len(t, must(os.ReadFile(path)), len(content))
	}
}

func TestAnotherOpenIsNeverTakenForAStranger(t *testing.T) {
	path := newPath(t)
	first := opened(t, path).handle.file // it owns slot 0, as at the end of its Open
	require.NoError(t, lockSetup(first, nil))
	var second locktest.Group
	second.Go(func() {
		m, err := Open(path)
		if assert.NoError(t, err) {
			assert.NoError(t, m.Close())
		}
	})
	locktest.UntilStacks(t, 1, "[select", "lockSetup")
	require.NoError(t, first.Unlock(setupByte, 1))
	second.Wait(t)
}

func TestOpenContextGivesUpOnAnOpenThatIsStuck(t *testing.T) {
	path := newPath(t)
	stuck := opened(t, path).handle.file
	require.NoError(t, lockSetup(stuck, nil))
	_, err := OpenContext(locktest.EndsOnceWaiting(), path)
	require.Equal(t, context.Canceled, err)

	closed := make(chan struct{})
	close(closed)
	_, err = OpenContext(odd{context.Background(), func() <-chan struct{} { return closed }}, path)
	require.Equal(t, context.Canceled, err)

	ctx, cancel := context.WithCancel(context.Background())
	var group locktest.Group
	group.Go(func() { assert.NoError(t, must(OpenContext(ctx, path)).Close()) })
	locktest.UntilStacks(t, 1, "[select", "lockSetup")
	require.NoError(t, stuck.Unlock(setupByte, 1))
	group.Wait(t)

	cancel()
	_, err = OpenContext(ctx, path+".new")
	require.Equal(t, context.Canceled, err)
	require.NoFileExists(t, path+".new")
}

func TestAnotherProgramsLockIsAnError(t *testing.T) {
	path := pathWith(t, nil)
	file := must(os.OpenFile(path, os.O_RDWR, 0))
	defer func() { require.NoError(t, file.Close()) }()
	lockAsAStranger(t, file)
	_, err := Open(path)
	require.ErrorIs(t, err, errStranger)
}

// To this check, a byte that is not locked looks like a lock that excludes nobody.
func TestLocksThatDoNotExcludeAreUnsupported(t *testing.T) {
	file := opened(t, newPath(t)).handle.file
	require.ErrorIs(t, proveExclusion(file, setupByte), errors.ErrUnsupported)
	require.NoError(t, lockSetup(file, nil))
	require.NoError(t, proveExclusion(file, setupByte))
}
