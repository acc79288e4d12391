//go:build go1.25

package park

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestTheClockIsStoppedOnlyInABubble(t *testing.T) {
	require.NotEqual(t, Stopped, Now())
	synctest.Test(t, func(t *testing.T) { require.Equal(t, Stopped, Now()) })
}

func TestAWaiterOnABubblesChannelIsNotWokenBeforeItsTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w Waiter
		w.Prepare(LimitOf(t.Context(), nil, new(Limit)), false)
		require.True(t, w.InBubble())
		require.False(t, w.Rouse() || w.Restart())
	})
}
