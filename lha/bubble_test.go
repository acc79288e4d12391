//go:build go1.25

package lha_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/mutex/bubble"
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

func TestADowngradeInABubbleLetsItsReadersIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m lha.RWMutex
		m.Lock()
		reader, writer := m.RReserve(), m.Reserve()
		defer writer.Release()
		start := time.Now()
		time.AfterFunc(time.Hour, m.Downgrade)
		require.NoError(t, reader.Wait(t.Context()))
		require.Equal(t, time.Hour, time.Since(start))
		reader.Release()
		require.False(t, isReady(writer))
		m.RUnlock()
		require.True(t, isReady(writer))
	})
}

func TestATicketForSeveralKeysWaitsOnTheBubblesClock(t *testing.T) {
	var m lha.Keyed[string]
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		time.AfterFunc(time.Minute, m.Reserve("a").Release)
		time.AfterFunc(time.Hour, m.Reserve("b").Release)
		both := m.Reserve("a", "b")
		defer both.Release()
		require.NoError(t, both.Wait(t.Context()))
		require.Equal(t, time.Hour, time.Since(start))
	})
}

func TestAFunctionRunsOnlyInItsCallersBubble(t *testing.T) {
	var m lha.Mutex
	var outside locktest.Group
	queue := func(n int) {
		for m.Waiters() < n {
			runtime.Gosched()
		}
	}
	m.Lock()
	for range 3 {
		outside.Go(func() { m.Do(func() { assert.False(t, bubble.Inside()) }) })
	}
	queue(3)
	synctest.Test(t, func(t *testing.T) {
		var inside sync.WaitGroup
		for range 3 {
			inside.Go(func() { m.Do(func() { assert.True(t, bubble.Inside()) }) })
		}
		queue(6)
		m.Unlock() // so the first couriers start in the bubble
		inside.Wait()
	})
	outside.Wait(t)
}

func TestDoTryReserveAndWaitUntilWaitOnTheBubblesClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, start := lha.NewCond(new(lha.Mutex)), time.Now()
		holder := c.L.TryReserve(0)
		time.AfterFunc(time.Minute, holder.Release)
		require.NoError(t, c.L.DoContext(t.Context(), func() { assert.Equal(t, time.Minute, time.Since(start)) }))

		holder = c.L.TryReserve(0)
		time.AfterFunc(time.Minute, holder.Release)
		ticket := c.L.TryReserve(1)
		require.NoError(t, ticket.Wait(t.Context()))
		ticket.Release()

		c.L.Lock()
		defer c.L.Unlock()
		time.AfterFunc(time.Minute, c.Signal)
		require.NoError(t, c.WaitUntil(t.Context(), func() bool { return time.Since(start) == 3*time.Minute }))
	})
}
