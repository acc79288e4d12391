//go:build go1.25

package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/clitest"
)

func TestABubbleIsTimedInAProcessOfItsOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("starts this program again, which an emulator may not allow")
	}
	require.Regexp(t, `BenchmarkSynctest/\S+lock=lha\t1\t[\d.]+ times-slower`, clitest.Run(t, run, 0, "-count 1 -locks lha -cases Synctest"))
}
