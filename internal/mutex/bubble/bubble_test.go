package bubble

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A board that has just started may believe that it is 1970, or 2000 as a bubble does. Its
// clock has a monotonic reading all the same, and that is near the process's start.
func TestAWrongDateIsNotTakenForABubble(t *testing.T) {
	require.False(t, Inside())
	defer func(start time.Time) { processStart = start }(processStart)
	for _, year := range []int{1970, 2000, 2019} {
		now := time.Now()
		processStart = now.Add(time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC).Sub(now))
		require.Equal(t, year, processStart.UTC().Year())
		require.False(t, Owns(processStart.Add(time.Hour)), year)
	}
}
