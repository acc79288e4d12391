package lha_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

func TestLock(t *testing.T) {
	for name, variant := range map[string]lha.Option{
		"FourBits": {}, "Simplified3": lha.Simplified(3), "Simplified5": lha.Simplified(5),
		"FiveBits": lha.FiveBits(), "Original": lha.Original(),
	} {
		t.Run(name, locktest.LockSuite{
			Package: "lha", Order: fair.FCFS,
			NewOn: func(mem *safemem.Memory, n int) func(int) sync.Locker { return lha.NewOn(mem, n, variant).Locker },
		}.Run)
	}
}

func TestBadOptionsPanic(t *testing.T) {
	require.PanicsWithValue(t, "lha: number of turn bits 2 is out of range 3 to 64", func() { lha.Simplified(2) })
	require.PanicsWithValue(t, "lha: number of turn bits 65 is out of range 3 to 64", func() { lha.Simplified(65) })
	require.PanicsWithValue(t, "lha: more than one variant selected", func() { lha.New(2, lha.Original(), lha.FiveBits()) })
}

func TestTheZeroLockPanics(t *testing.T) {
	require.PanicsWithValue(t, "lha: Lock was not made by New or NewOn", func() { new(lha.Lock).Locker(0) })
}
