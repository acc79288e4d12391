package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func TestFlickerBreaksTheLockAndAtomicTurnsMendIt(t *testing.T) {
	locktest.SkipIfSlow(t)
	var out strings.Builder
	require.NoError(t, tutorial(&out))
	require.Regexp(t, `(?s)^1\..*\n   holds.*\n2\..*\n   violated.*both in the critical section.*\(flickered\).*\n3\..*\n   holds`, out.String())
}
