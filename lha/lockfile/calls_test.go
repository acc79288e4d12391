//go:build linux || darwin || windows

package lockfile

import (
	"io/fs"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func requireCalls(t *testing.T, m *Mutex, pids ...int) []Call {
	t.Helper()
	calls, err := m.Calls()
	require.NoError(t, err)
	require.Len(t, calls, len(pids))
	for i, c := range calls {
		require.Equal(t, pids[i], c.PID)
		require.Equal(t, i == 0, c.Holds)
	}
	inspected, err := Inspect(m.path)
	require.NoError(t, err)
	require.Equal(t, calls, inspected)
	return calls
}

func TestCallsListsTheHolderAndThenTheLivingWaitersInOrder(t *testing.T) {
	path := newPath(t)
	a, b, c, m := spawn(t, path), spawn(t, path), spawn(t, path), opened(t, path)
	requireCalls(t, m)
	start := time.Now().Add(-time.Millisecond)
	m.Lock()
	for i, waiter := range []*child{c, a, b} { // not the order of their slots
		waiter.send("lock")
		untilWaiters(t, m, i+1)
	}
	waiting := requireCalls(t, m, os.Getpid(), c.Process.Pid, a.Process.Pid, b.Process.Pid)
	for _, call := range waiting {
		require.WithinRange(t, call.Since, start, time.Now().Add(time.Millisecond))
	}
	a.kill()
	m.Unlock()
	c.reply()
	later := requireCalls(t, m, c.Process.Pid, b.Process.Pid)
	require.True(t, later[0].Since.After(waiting[1].Since), "a holder's time counts from its entry")
	require.Equal(t, waiting[3], later[1])

	require.NoError(t, m.Close())
	_, err := m.Calls()
	require.ErrorIs(t, err, fs.ErrClosed)
}

func TestInspectChangesNothing(t *testing.T) {
	missing := newPath(t)
	_, err := Inspect(missing)
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.NoFileExists(t, missing)
	for _, content := range [][]byte{{}, newHeader(), sample} {
		path := pathWith(t, content)
		calls, err := Inspect(path)
		require.NoError(t, err)
		require.Empty(t, calls, "the sample's processes are dead")
		require.Equal(t, content, must(os.ReadFile(path)))
	}
	_, err = Inspect(pathWith(t, []byte("4321\n")))
	require.ErrorContains(t, err, "not a lock file")
}

func TestInspectAndOpenDoNotDisturbEachOther(t *testing.T) {
	path := pathWith(t, nil)
	var stop atomic.Bool
	var group locktest.Group
	group.Go(func() {
		for !stop.Load() {
			_, err := Inspect(path)
			assert.NoError(t, err)
		}
	})
	for range locktest.Scale(500) { // each starts an epoch
		m := must(Open(path))
		assert.True(t, m.TryLock())
		assert.NoError(t, m.Close())
	}
	stop.Store(true)
	group.Wait(t)
}
