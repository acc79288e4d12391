//go:build go1.25

package locktest

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
)

var bubbleTests = map[string]func(*testing.T, fair.Mutex){
	"WorksInOneBubbleAfterAnotherAndThenOutside": func(t *testing.T, m fair.Mutex) {
		for i := range 4 {
			if i%2 == 0 {
				LiveHeap() // empties the pool of waiters, so that the bubble makes its own
			}
			synctest.Test(t, func(t *testing.T) { CheckExclusion(t, shared(m), crowd, 100) })
			CheckExclusion(t, shared(m), crowd, 100)
		}
	},

	"IsSharedBetweenABubbleAndTheOutside": func(t *testing.T, m fair.Mutex) {
		var stop atomic.Bool
		var outside Group
		for range 3 {
			outside.Go(func() {
				for !stop.Load() {
					pass(m)
					YieldIfNeverPreempted()
				}
			})
		}
		for range 3 {
			LiveHeap()
			synctest.Test(t, func(t *testing.T) { CheckExclusion(t, shared(m), crowd, 100) })
		}
		stop.Store(true)
		outside.Wait(t)
	},

	"ADeadlineFiresOnTheBubblesClock": func(t *testing.T, m fair.Mutex) {
		m.Lock()
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
			defer cancel()
			start, results := time.Now(), make(chan error)
			for range crowd {
				go func() { results <- m.LockContext(ctx) }()
			}
			synctest.Wait()
			assert.Equal(t, crowd, m.Waiters())
			for range crowd {
				assert.ErrorIs(t, <-results, context.DeadlineExceeded)
			}
			require.Equal(t, time.Hour, time.Since(start))
		})
		m.Unlock()
	},
}
