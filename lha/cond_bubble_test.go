//go:build go1.25

package lha_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/lha"
)

func TestACondWaitsOnTheBubblesClock(t *testing.T) {
	c := lha.NewCond(new(lha.Mutex))
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			c.L.Lock()
			defer c.L.Unlock()
			time.AfterFunc(time.Minute, c.Signal)
			c.Wait()
			require.Equal(t, time.Minute, time.Since(start))
			require.ErrorIs(t, c.WaitContext(ctx), context.DeadlineExceeded)
			require.Equal(t, time.Hour, time.Since(start))
		})
	}
}
