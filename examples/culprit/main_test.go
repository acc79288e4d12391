package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/clitest"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/stress"
)

func TestReserveKeepsTheLoopsOrder(t *testing.T) {
	require.Contains(t, clitest.Run(t, run, 0, "-symptom order"), "Reserve in the loop:    [1 2 3 4 5 6 7 8]")
}

func TestTheProfileIsRead(t *testing.T) {
	runFor = 30 * time.Millisecond
	require.Regexp(t, `lha.Mutex +5ms +\d+% +[\d.]+\n`, clitest.Run(t, run, 0, "-symptom slow"))
}

func TestAStuckLockIsNamedOnlyInTheDebugBuild(t *testing.T) {
	if holds.Recorded {
		require.Regexp(t, `fairlock profile: total 1\n(.*\n)*.*\.withdraw\+`, clitest.Run(t, run, 0, "-symptom stuck"))
	} else {
		clitest.Run(t, run, 1, "-symptom stuck")
	}
}

func TestACycleNeedsTheDebugBuild(t *testing.T) {
	status := 1
	if holds.Recorded {
		status = 0
	}
	clitest.Run(t, run, status, "-symptom cycle")
}

func TestTheStressBuildShowsTheRareBug(t *testing.T) {
	want := `loaded twice in \d+ runs of 1000`
	if stress.Enabled {
		want = `loaded twice in [1-9]\d{2,3} runs of 1000`
	}
	require.Regexp(t, want, clitest.Run(t, run, 0, "-symptom rare"))
}

func TestBadFlags(t *testing.T) { clitest.BadFlags(t, run, "-symptom cough") }
