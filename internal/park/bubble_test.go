//go:build go1.25

package park

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestNoScoutStartsInABubbleAndSpinsGrowRare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r Relay
		spins := 0
		for range 10 * mostGap {
			w := asleep()
			r.First(w)
			if w.Awake() { // and in vain, as on one core
				spins++
				r.GoToSleep(w)
			}
			rouse, scout := r.HandOff(w, 0, 8)
			require.False(t, rouse || scout)
		}
		require.Less(t, spins, 30)
	})
}

func TestAWaiterOnABubblesChannelIsNotWokenBeforeItsTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w Waiter
		w.Prepare(LimitOf(t.Context(), nil, new(Limit)), false)
		require.False(t, new(Relay).Rouse(&w) || w.Restart())
	})
}
