package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/clitest"
)

func TestPrintsItsSeedAndCounts(t *testing.T) {
	require.Regexp(t, `^seed 7\n.*\nlha +[1-9]\d+ .*\nall `, clitest.Run(t, run, 0, "-locks lha -seed 7 -passages 1"))
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-locks chan", "-duration 0s", "-stall 0s", "-passages -1")
}
