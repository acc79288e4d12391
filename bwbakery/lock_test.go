package bwbakery_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

func TestLock(t *testing.T) {
	locktest.LockSuite{
		Package: "bwbakery", Order: fair.FCFS,
		NewOn: func(mem *safemem.Memory, n int) func(int) sync.Locker { return bwbakery.NewOn(mem, n).Locker },
	}.Run(t)
}

func TestOnlyTheActiveSetFlickers(t *testing.T) {
	require.Equal(t, []string{"partic"},
		locktest.FlickeringRegisters(t, func(mem *safemem.Memory, n int) explore.Lock { return bwbakery.NewOn(mem, n) }))
}
