package main

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestARunThatIsShorterThanItsHoldsCountsThemAndTheirTime(t *testing.T) {
	if testing.Short() {
		t.Skip("starts this program again, which an emulator may not allow")
	}
	const hold = 2 * time.Millisecond
	s := contend("lockfile", filepath.Join(t.TempDir(), "lock"), 3, hold, hold/2)
	require.EqualValues(t, 3, s.passages)
	require.Greater(t, s.value, float64(hold/2), "a passage takes as long as its hold, however busy the machine")
}
