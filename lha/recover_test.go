package lha_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

// Failures at every step are tested beside the steps, in internal/algorithm/lha.

func TestRecoverFreesTheOthersEvenIfItGivesUp(t *testing.T) {
	locktest.Everywhere(t, "DeadHolder", func(t *testing.T, mem *safemem.Memory) {
		lock := lha.NewOn(mem, 2)
		lock.Locker(0).Lock()
		var group locktest.Group
		group.Go(func() {
			lock.Locker(1).Lock()
			defer lock.Locker(1).Unlock()
		})
		locktest.UntilPolling(t, 1)

		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		require.ErrorIs(t, lock.Recover(ctx, 0), context.Canceled)
		group.Wait(t)
		require.PanicsWithValue(t, "lha: lock by thread 0 before its recovery has ended", lock.Locker(0).Lock)

		require.NoError(t, lock.Recover(context.Background(), 0))
		locktest.CheckExclusion(t, lock.Locker, 2, 50)
	})
}

func TestRecoverGivesUpWhileTheLockStaysBusy(t *testing.T) {
	lock := lha.New(4)
	lock.Locker(0).Lock()
	var waiters, recovery locktest.Group
	for p := 1; p <= 2; p++ { // the second keeps its turn bit raised, whatever the first does
		waiters.Go(func() {
			lock.Locker(p).Lock()
			defer lock.Locker(p).Unlock()
		})
		locktest.UntilPolling(t, p)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var err error
	recovery.Go(func() { err = lock.Recover(ctx, 3) })
	locktest.UntilPolling(t, 3)
	cancel()
	recovery.Wait(t)
	require.ErrorIs(t, err, context.Canceled)
	lock.Locker(0).Unlock()
	waiters.Wait(t)
}

func TestVariantsRefuseToRecover(t *testing.T) {
	for _, variant := range []lha.Option{lha.Simplified(3), lha.FiveBits(), lha.Original()} {
		lock := lha.New(2, variant)
		require.ErrorIs(t, lock.Recover(context.Background(), 0), errors.ErrUnsupported)
		locktest.CheckExclusion(t, lock.Locker, 2, 10)
	}
}
