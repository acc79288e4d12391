// Package soak runs a seeded random mix of calls on a Mutex, with tickets, readers,
// Do and Downgrade if it has them, and checks exclusion, order and progress.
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
	Monitor
	mutex fair.Mutex

	unlocks        chan func()             // to the goroutine that unlocks for others
	cancels        chan context.CancelFunc // to the goroutine that cancels for others
	occupied       atomic.Bool
	readers, reads atomic.Int64 // inside now, and in all
	givenUp        atomic.Int64
	order          orderCheck
	passages       int64 // guarded by mutex, which the race detector checks
}

// Run makes the round's calls on m, which must be idle. After an error the
// round's goroutines may be left behind.
func (round Round) Run(m fair.Mutex) (Counts, error) {
	r := &run{
		Round: round, mutex: m, unlocks: make(chan func()), cancels: make(chan context.CancelFunc, round.Goroutines),
		order: orderCheck{allowed: round.Order.Overtakes, overtakes: make([]int, round.Goroutines)},
	}
	if err := r.Watch(round, r.work); err != nil {
		return Counts{}, err
	}
	return Counts{r.passages + r.reads.Load(), r.givenUp.Load(), r.order.checks}, nil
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
		for unlock := range r.unlocks {
			unlock()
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
		r.Fail(errors.New("the mutex is not idle after all calls have ended"))
		return
	}
	r.mutex.Unlock()
}

func (r *run) call(id int) {
	random := rand.New(rand.NewPCG(r.Seed, uint64(id)))
	for i := range r.Calls {
		number := r.order.calls.Add(1)
		m, reads := r.mutex, false
		if rw, ok := m.(fair.RWMutex); ok && random.IntN(2) == 0 {
			m, reads = fair.ReadersOf(rw), true
		}
		if i%64 == 0 {
			r.Progress()
		}
		if doer, ok := m.(fair.Doer); ok && random.IntN(3) == 0 {
			r.do(random, doer, id, number)
			continue
		}
		unlock, plain, ticket := r.acquire(random, m, reads)
		if unlock == nil {
			r.givenUp.Add(1)
			continue
		}
		choice := random.IntN(64)
		if reads {
			r.read(number, choice < 8)
		} else {
			r.write(id, number, plain, choice < 2)
		}
		if d, ok := r.mutex.(fair.Downgrader); ok && !reads && !ticket && choice >= 56 {
			r.downgrade(d, choice == 56)
		} else if choice == 2 {
			r.unlocks <- unlock
		} else {
			unlock()
		}
	}
}

// do makes a call of Do or DoContext, whose function sometimes panics.
func (r *run) do(random *rand.Rand, m fair.Doer, id int, number int64) {
	choice := random.IntN(64)
	plain, panics, ran := choice >= 4, choice == 4, false
	f := func() {
		ran = true
		r.write(id, number, plain, choice == 5)
		if panics {
			panic(number)
		}
	}
	if plain {
		defer func() {
			if value := recover(); !ran || (value == number) != panics {
				r.Fail(fmt.Errorf("after Do, ran is %t and the panic is %v", ran, value))
			}
		}()
		m.Do(f)
		return
	}
	r.order.othersBegun.Add(1)
	defer r.order.othersEnded.Add(1)
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(random.IntN(20_000)))
	defer cancel()
	if (m.DoContext(ctx, f) == nil) != ran {
		r.Fail(errors.New("the result of DoContext does not say whether its function ran"))
	}
	if !ran {
		r.givenUp.Add(1)
	}
}

func (r *run) write(id int, number int64, plain, yield bool) {
	if r.occupied.Swap(true) || r.readers.Load() != 0 {
		r.Fail(errors.New("exclusion broken: two goroutines hold the mutex"))
	}
	r.passages++
	if err := r.order.enter(r.mutex, id, number, plain); err != nil {
		r.Fail(err)
	}
	if yield {
		runtime.Gosched()
	}
	r.occupied.Store(false)
}

func (r *run) read(number int64, yield bool) {
	if r.order.passesAWriter(number) {
		r.Fail(errors.New("order broken: a reader entered before a writer that was counted before it called"))
	}
	r.reads.Add(1)
	r.readers.Add(1)
	if r.occupied.Load() {
		r.Fail(errors.New("exclusion broken: a reader and a writer hold the mutex"))
	}
	if yield {
		runtime.Gosched()
	}
	r.readers.Add(-1)
}

func (r *run) downgrade(m fair.Downgrader, yield bool) {
	written := r.passages
	m.Downgrade()
	if yield {
		runtime.Gosched()
	}
	if r.passages != written || r.occupied.Load() {
		r.Fail(errors.New("exclusion broken: a writer entered during a Downgrade"))
	}
	m.RUnlock()
}

// acquire makes one random call, and returns the way to unlock if it got the lock.
// plain says that it was exclusive, and could not give up.
func (r *run) acquire(random *rand.Rand, m fair.Mutex, reads bool) (unlock func(), plain, byTicket bool) {
	choice := random.IntN(32)
	plain = choice < 26 && !reads
	if !plain {
		r.order.othersBegun.Add(1)
		defer r.order.othersEnded.Add(1)
	}
	ctx, cancel := context.Background(), context.CancelFunc(func() {})
	switch {
	case choice < 26:
	case choice < 30:
		if shedder, ok := m.(fair.Shedder); ok && choice == 29 {
			ticket := shedder.TryTicket(random.IntN(4))
			if ticket == nil {
				return nil, false, false
			}
			<-ticket.Ready()
			return ticket.Release, false, true
		}
		if m.TryLock() {
			return m.Unlock, false, false
		}
		return nil, false, false
	case choice == 30:
		ctx, cancel = context.WithTimeout(ctx, time.Duration(random.IntN(20_000)))
	default:
		ctx, cancel = context.WithCancel(ctx)
		r.cancels <- cancel
	}
	defer cancel()
	var err error
	unlock = m.Unlock
	if reserver, ok := m.(fair.Reserver); ok && random.IntN(4) == 0 {
		ticket := reserver.Ticket()
		byTicket = true
		unlock, err = ticket.Release, ticket.Wait(ctx)
		if err != nil {
			ticket.Release()
		}
	} else if choice < 26 {
		m.Lock()
	} else {
		err = m.LockContext(ctx)
	}
	if err == nil {
		return unlock, plain, byTicket
	}
	if !errors.Is(err, ctx.Err()) {
		r.Fail(fmt.Errorf("a wait returned other than its context's error: %w", err))
	}
	return nil, false, false
}
