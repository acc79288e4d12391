//go:build go1.25

package park

import (
	"context"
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

// Do asks InBubble whether its function must stay with its caller. A waiter is reused, so
// it may have met the same context before, outside the bubble.
func TestADurableWaitKnowsOfItsBubbleWhateverItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	limit := LimitOf(ctx, nil, new(Limit))
	var w Waiter
	w.Prepare(limit, true)
	require.False(t, w.InBubble())
	synctest.Test(t, func(t *testing.T) {
		w.Prepare(limit, true)
		require.True(t, w.InBubble())
	})
}
