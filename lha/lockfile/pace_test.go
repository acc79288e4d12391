//go:build linux || darwin || windows

package lockfile

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// nextSleep takes a call's steps as if it had waited for an hour.
func nextSleep(t *testing.T, m *Mutex, c *call) time.Duration {
	t.Helper()
	next, entered, err := m.handle.advance(c, new(ending), &pace{start: time.Now().Add(-time.Hour)})
	require.NoError(t, err)
	require.False(t, entered)
	return next.length
}

func TestOnlyTheNextInLineWakesOften(t *testing.T) {
	if !osfile.CanWake {
		t.Skip("waiters poll")
	}
	path := newPath(t)
	holder, first, m := spawn(t, path), spawn(t, path), opened(t, path)
	holder.do("lock")
	first.send("lock")
	untilWaiters(t, m, 1)
	var second call
	_, err := m.handle.begin(&second)
	require.NoError(t, err)
	locktest.Until(t, "the second waiter may sleep for long", func() bool { return nextSleep(t, m, &second) == longSleep })

	holder.kill()
	first.reply()
	require.Equal(t, shortSleep, nextSleep(t, m, &second))
}

func TestAPollingWaiterFollowsItsPlaceAndTheQueuesSpeed(t *testing.T) {
	settled := func(ahead int) *pace {
		p := new(pace)
		require.Equal(t, time.Duration(ahead)*minPollPerPlace, p.poll(ahead))
		for range 30 {
			p.poll(ahead)
		}
		return p
	}
	require.Equal(t, shortSleep, settled(1).lastSleep)
	require.Equal(t, longSleep, settled(1000).lastSleep)
	require.Equal(t, longSleep/4, settled(1000).poll(500), "at this speed, its turn is one long sleep away")
}
