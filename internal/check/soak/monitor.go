package soak

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"time"
)

// Monitor watches one round for a failure or a stall.
type Monitor struct {
	failure  chan error
	progress atomic.Int64
}

// Progress says that the round has not stalled.
func (m *Monitor) Progress() { m.progress.Add(1) }

// Fail ends the round with err.
func (m *Monitor) Fail(err error) {
	select {
	case m.failure <- err:
	default: // the first failure is enough
	}
}

// Watch runs work. After an error, work's goroutines may be left behind.
func (m *Monitor) Watch(round Round, work func()) error {
	m.failure = make(chan error, 1)
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	if err := m.wait(done, round.Stall); err != nil {
		return fmt.Errorf("round with seed %d and %d goroutines: %w", round.Seed, round.Goroutines, err)
	}
	return nil
}

func (m *Monitor) wait(done <-chan struct{}, stall time.Duration) error {
	tick := time.NewTicker(stall)
	defer tick.Stop()
	for seen := int64(-1); ; {
		select {
		case err := <-m.failure:
			return err
		case <-done:
			close(m.failure)
			return <-m.failure
		case <-tick.C:
			now := m.progress.Load()
			if now == seen {
				stacks := make([]byte, 16<<20)
				return fmt.Errorf("stalled for %v\n\n%s", stall, stacks[:runtime.Stack(stacks, true)])
			}
			seen = now
		}
	}
}
