// Package soak runs a seeded random mix of calls on a Mutex, and checks
// exclusion, order and progress.
package soak

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/internal/check/fair"
)

// Round is one stretch of work on one Mutex, which ends with it idle.
type Round struct {
	Seed       uint64 // fixes each goroutine's calls, but not Go's schedule
	Goroutines int
	Calls      int // by each goroutine
	Order      fair.Order
	Stall      time.Duration // how long without a call's end counts as a stall
}

// Counts is what a Round did.
type Counts struct {
	Passages    int64
	GivenUp     int64 // calls of TryLock and LockContext that failed
	OrderChecks int64 // entries made while some earlier call was known to wait
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.Passages += other.Passages
	c.GivenUp += other.GivenUp
	c.OrderChecks += other.OrderChecks
}

type run struct {
	Round
	mutex fair.Mutex

	failure  chan error
	unlocks  chan struct{}           // to the goroutine that unlocks for others
	cancels  chan context.CancelFunc // to the goroutine that cancels for others
	occupied atomic.Bool
	givenUp  atomic.Int64
	progress atomic.Int64
	order    orderCheck
	passages int64 // guarded by mutex, which the race detector checks
}

// Run makes the round's calls on m, which must be idle. After an error the
// round's goroutines may be left behind.
func (round Round) Run(m fair.Mutex) (Counts, error) {
	r := &run{
		Round: round, mutex: m, failure: make(chan error, 1),
		unlocks: make(chan struct{}), cancels: make(chan context.CancelFunc, round.Goroutines),
		order: orderCheck{allowed: round.Order.Overtakes, overtakes: make([]int, round.Goroutines)},
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		r.work()
	}()
	if err := r.watch(done); err != nil {
		return Counts{}, fmt.Errorf("round with seed %d and %d goroutines: %w", r.Seed, r.Goroutines, err)
	}
	return Counts{r.passages, r.givenUp.Load(), r.order.checks}, nil
}

func (r *run) watch(done <-chan struct{}) error {
	tick := time.NewTicker(r.Stall)
	defer tick.Stop()
	for seen := int64(-1); ; {
		select {
		case err := <-r.failure:
			return err
		case <-done:
			close(r.failure)
			return <-r.failure
		case <-tick.C:
			now := r.progress.Load()
			if now == seen {
				stacks := make([]byte, 16<<20)
				return fmt.Errorf("stalled for %v with %d waiters\n\n%s", r.Stall, r.mutex.Waiters(), stacks[:runtime.Stack(stacks, true)])
			}
			seen = now
		}
	}
}

func (r *run) fail(err error) {
	select {
	case r.failure <- err:
	default: // the first failure is enough
	}
}

func (r *run) work() {
	var callers, helpers sync.WaitGroup
	start := func(group *sync.WaitGroup, job func()) {
		group.Add(1)
		go func() {
			defer group.Done()
			job()
		}()
	}
	start(&helpers, func() {
		for range r.unlocks {
			r.mutex.Unlock()
		}
	})
	start(&helpers, func() {
		for cancel := range r.cancels {
			cancel()
		}
	})
	for id := range r.Goroutines {
		start(&callers, func() { r.call(id) })
	}
	callers.Wait()
	close(r.unlocks)
	close(r.cancels)
	helpers.Wait()
	if r.mutex.Waiters() != 0 || !r.mutex.TryLock() {
		r.fail(errors.New("the mutex is not idle after all calls have ended"))
		return
	}
	r.mutex.Unlock()
}

func (r *run) call(id int) {
	random := rand.New(rand.NewPCG(r.Seed, uint64(id)))
	for i := range r.Calls {
		ticket := r.order.calls.Add(1)
		held, plain := r.acquire(random)
		if i%64 == 0 {
			r.progress.Add(1)
		}
		if !held {
			r.givenUp.Add(1)
			continue
		}
		if r.occupied.Swap(true) {
			r.fail(errors.New("exclusion broken: two goroutines hold the mutex"))
		}
		r.passages++
		if err := r.order.enter(r.mutex, id, ticket, plain); err != nil {
			r.fail(err)
		}
		choice := random.IntN(64)
		if choice < 2 {
			runtime.Gosched()
		}
		if r.occupied.Store(false); choice == 2 {
			r.unlocks <- struct{}{}
		} else {
			r.mutex.Unlock()
		}
	}
}

// acquire makes one random call. plain says that it was Lock.
func (r *run) acquire(random *rand.Rand) (held, plain bool) {
	var ctx context.Context
	var cancel context.CancelFunc
	switch choice := random.IntN(32); {
	case choice < 26:
		r.mutex.Lock()
		return true, true
	case choice < 30:
		return r.mutex.TryLock(), false
	case choice == 30:
		ctx, cancel = context.WithTimeout(context.Background(), time.Duration(random.IntN(20_000)))
	default:
		ctx, cancel = context.WithCancel(context.Background())
		r.cancels <- cancel
	}
	defer cancel()
	r.order.cancellableBegun.Add(1)
	defer r.order.cancellableEnded.Add(1)
	err := r.mutex.LockContext(ctx)
	if err != nil && !errors.Is(err, ctx.Err()) {
		r.fail(fmt.Errorf("LockContext returned other than its context's error: %w", err))
	}
	return err == nil, false
}
