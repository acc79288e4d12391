//go:build linux || darwin || windows

package lockfile

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func TestTheLivingAreServedInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(locktest.Seed(t), 0))
	for deaths := range 4 {
		path := newPath(t)
		watcher, holder := opened(t, path), spawn(t, path)
		var children []*child
		for range 6 {
			children = append(children, spawn(t, path))
		}
		holder.do("lock")
		order := random.Perm(len(children)) // not that of their slots
		for place, id := range order {
			children[id].send(fmt.Sprint("sign ", id))
			untilWaiters(t, watcher, place+1)
		}
		for range deaths {
			place := random.IntN(len(order))
			children[order[place]].kill()
			order = slices.Delete(order, place, place+1)
		}
		if deaths%2 == 0 {
			holder.do("unlock")
		} else {
			holder.kill()
		}
		want := ""
		for _, id := range order {
			children[id].reply()
			want += fmt.Sprint(id)
		}
		require.Equal(t, want, string(must(os.ReadFile(path+".log"))))
	}
}

func TestAbandonedTellsOfADeathInside(t *testing.T) {
	path := newPath(t)
	first := spawn(t, path)
	require.Equal(t, "abandoned=false", first.do("lock"))
	first.kill() // and so the file has no handle

	repairer, waiter, m := spawn(t, path), spawn(t, path), opened(t, path)
	require.Equal(t, "abandoned=true", repairer.do("lock"))
	waiter.send("lock")
	untilWaiters(t, m, 1)
	repairer.kill()
	require.Equal(t, "abandoned=true", waiter.reply(), "after a death during the repair")
	waiter.do("unlock")

	m.Lock()
	waiter.send("lock")
	untilWaiters(t, m, 1)
	waiter.kill()
	require.Zero(t, m.Waiters())
	m.Unlock()
	m.Lock()
	require.False(t, m.Abandoned(), "after the death of a mere waiter")
	m.Unlock()
}

func TestTryLockGetsPastTheDead(t *testing.T) {
	path := newPath(t)
	m, holder, waiter := opened(t, path), spawn(t, path), spawn(t, path)
	holder.do("lock")
	waiter.send("lock")
	untilWaiters(t, m, 1)
	waiter.stop()
	require.False(t, m.TryLock())
	holder.kill()
	require.False(t, m.TryLock(), "a living waiter is ahead")
	waiter.kill()
	require.True(t, m.TryLock())
	require.True(t, m.Abandoned())
	m.Unlock()
	require.False(t, m.Abandoned(), "while it is not held")
}

func TestAStoppedProcessIsNotTakenForDead(t *testing.T) {
	path := newPath(t)
	m, holder := opened(t, path), spawn(t, path)
	holder.do("lock")
	holder.stop()
	ctx, cancel := context.WithTimeout(context.Background(), 5*shortSleep)
	defer cancel()
	require.ErrorIs(t, m.LockContext(ctx), context.DeadlineExceeded)
	holder.resume()
	holder.do("unlock")
	m.Lock()
	require.False(t, m.Abandoned())
}

func TestProcessesRaceToSetTheFileUp(t *testing.T) {
	for range 3 {
		path := newPath(t)
		var children []*child
		for range 6 {
			children = append(children, start(t, path))
			children[len(children)-1].do("wait until it runs")
		}
		for _, c := range children {
			c.send("open")
		}
		for _, c := range children {
			c.reply()
		}
		m := opened(t, path)
		for _, c := range children {
			c.do("lock")
			require.False(t, m.TryLock())
			c.do("unlock")
		}
	}
}

func TestAProcessMayDieAsItCreatesTheFile(t *testing.T) {
	path := newPath(t)
	for round := range locktest.Scale(30) {
		c := start(t, path)
		c.do(fmt.Sprint("create ", round))
		c.kill()
	}
	files, err := filepath.Glob(path + "*")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		require.True(t, opened(t, file).TryLock())
	}
}
