//go:build linux || darwin || windows

package lockfile

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

func TestAWaiterSleepsForLongOnlyIfItIsWatchingOrFarBack(t *testing.T) {
	if !osfile.CanWake {
		t.Skip("waiters poll")
	}
	watching, notWatching := func() bool { return true }, func() bool { return false }
	fresh, old := pace{start: time.Now().Add(time.Hour)}, pace{start: time.Now().Add(-time.Hour)}
	require.Equal(t, shortSleep, fresh.next(1000, watching))
	require.Equal(t, watchedSleep, old.next(1, watching))
	require.Equal(t, shortSleep, old.next(1, notWatching))
	require.Equal(t, longSleep, old.next(1000, notWatching))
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
