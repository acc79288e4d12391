package soak_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/soak"
)

// barging counts its waiters, but lets newcomers pass them.
type barging struct {
	sync.Mutex
	waiters atomic.Int64
}

func (b *barging) Lock() {
	b.waiters.Add(1)
	b.Mutex.Lock()
	b.waiters.Add(-1)
	runtime.Gosched()
}

func (b *barging) Waiters() int { return int(b.waiters.Load()) }

func (b *barging) LockContext(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestFindsBarging(t *testing.T) {
	_, err := soak.Round{Seed: 1, Goroutines: 8, Calls: 5000, Stall: time.Minute}.Run(new(barging))
	require.ErrorContains(t, err, "order broken")
}

func TestAStallPrintsTheSeedAndAllStacks(t *testing.T) {
	m := new(barging)
	m.Lock()
	defer m.Unlock()
	_, err := soak.Round{Seed: 77, Goroutines: 2, Calls: 100, Stall: 20 * time.Millisecond}.Run(m)
	require.ErrorContains(t, err, "seed 77")
	require.ErrorContains(t, err, "stalled")
	require.ErrorContains(t, err, "(*barging).Lock")
}
