// Package family has the soak's rounds for what only package lha has: tickets for
// several keys, and both ways to wait on a Cond.
package family

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/internal/check/soak"
	"github.com/fairlock/fairlock/lha"
)

type run struct {
	soak.Monitor
	passages, givenUp, orderChecks atomic.Int64
}

// all has each goroutine make its calls. One context in eight soon ends.
func (r *run) all(round soak.Round, call func(context.Context, *rand.Rand) (passed bool)) (soak.Counts, error) {
	err := r.Watch(round, func() {
		var callers sync.WaitGroup
		for id := range round.Goroutines {
			callers.Add(1)
			go func() {
				defer callers.Done()
				random := rand.New(rand.NewPCG(round.Seed, uint64(id)))
				for range round.Calls {
					r.once(random, call)
				}
			}()
		}
		callers.Wait()
	})
	return soak.Counts{Passages: r.passages.Load(), GivenUp: r.givenUp.Load(), OrderChecks: r.orderChecks.Load()}, err
}

func (r *run) once(random *rand.Rand, call func(context.Context, *rand.Rand) bool) {
	ctx := context.Background()
	if random.IntN(8) == 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(random.IntN(20_000)))
		defer cancel()
	}
	if call(ctx, random) {
		r.passages.Add(1)
	} else {
		r.givenUp.Add(1)
	}
	r.Progress()
}

const numKeys, writer = 5, 1 << 16

type keys struct {
	run
	locks  lha.Keyed[int]
	inside [numKeys]atomic.Int32 // 1 for each reader, and writer for a writer
	data   [numKeys]int          // for the race detector to check
}

// Keys mixes tickets for several keys with calls on single ones.
func Keys(round soak.Round) (soak.Counts, error) {
	k := new(keys)
	counts, err := k.all(round, k.call)
	for key := 0; key < numKeys && err == nil; key++ {
		if !k.locks.TryLock(key) {
			return counts, errors.New("a key is not idle after all calls have ended")
		}
		k.locks.Unlock(key)
	}
	return counts, err
}

func (k *keys) call(ctx context.Context, random *rand.Rand) bool {
	write := random.Perm(numKeys)[:1+random.IntN(2)]
	if random.IntN(4) == 0 {
		if k.locks.LockContext(ctx, write[0]) != nil {
			return false
		}
		defer k.locks.Unlock(write[0])
		k.use(nil, write[:1], random)
		return true
	}
	read := random.Perm(numKeys)[:random.IntN(3)]
	var ticket *lha.Ticket
	if len(read) == 0 {
		ticket = k.locks.TryReserve(random.IntN(8), write...)
	} else {
		ticket = k.locks.ReserveRW(read, write)
	}
	if ticket == nil {
		return false
	}
	defer ticket.Release()
	later := k.locks.ReserveRW(write[:1], nil)
	defer later.Release()
	if ticket.Wait(ctx) != nil {
		return false
	}
	k.orderChecks.Add(1)
	select {
	case <-later.Ready():
		k.Fail(errors.New("order broken: a ticket is ready beside an older one"))
	default:
	}
	k.use(slices.DeleteFunc(read, func(key int) bool { return slices.Contains(write, key) }), write, random)
	return true
}

func (k *keys) use(read, write []int, random *rand.Rand) {
	for _, key := range write {
		k.data[key]++
		defer k.inside[key].Add(-writer)
		if k.inside[key].Add(writer) != writer {
			k.Fail(errors.New("exclusion broken: the writer of a key is not alone"))
		}
	}
	for _, key := range read {
		runtime.KeepAlive(k.data[key])
		defer k.inside[key].Add(-1)
		if k.inside[key].Add(1) > writer {
			k.Fail(errors.New("exclusion broken: a reader and a writer hold a key"))
		}
	}
	if random.IntN(16) == 0 {
		runtime.Gosched()
	}
}

// permit is one permit, for which goroutines wait on a Cond. A lost signal stalls them.
type permit struct {
	run
	cond         *lha.Cond
	taken        bool
	waits, woken int // the number of the last wait to begin, and of the last that a signal has ended
}

// Cond mixes Wait, Signal and Broadcast, with and without the lock held.
func Cond(round soak.Round) (soak.Counts, error) {
	p := &permit{cond: lha.NewCond(new(lha.Mutex))}
	return p.all(round, func(ctx context.Context, random *rand.Rand) bool {
		if !p.take(ctx) {
			return false
		}
		if random.IntN(4) == 0 {
			runtime.Gosched()
		}
		signal := p.cond.Signal
		if random.IntN(16) == 0 {
			signal = p.cond.Broadcast
		}
		p.cond.L.Lock()
		p.taken = false
		if random.IntN(2) == 0 {
			signal()
		} else {
			defer signal()
		}
		p.cond.L.Unlock()
		return true
	})
}

func (p *permit) take(ctx context.Context) bool {
	p.cond.L.Lock()
	defer p.cond.L.Unlock()
	for p.taken {
		p.waits++
		number := p.waits
		if p.cond.WaitContext(ctx) != nil {
			return false
		}
		p.orderChecks.Add(1)
		if number < p.woken {
			p.Fail(errors.New("order broken: a wait ended after one that began later"))
		}
		p.woken = number
	}
	p.taken = true
	return true
}

// Line has goroutines take weights from a semaphore by WaitUntil, and checks that they get
// them in the order in which they asked.
func Line(round soak.Round) (soak.Counts, error) {
	var r run
	cond := lha.NewCond(new(lha.Mutex))
	const size = 4
	free, asked, served := size, 0, 0 // the lock guards these
	return r.all(round, func(ctx context.Context, random *rand.Rand) bool {
		weight := 1 + random.IntN(size)
		cond.L.Lock()
		asked++
		number := asked
		if cond.WaitUntil(ctx, func() bool { return free >= weight }) != nil {
			cond.L.Unlock()
			return false
		}
		r.orderChecks.Add(1)
		if number < served || free < weight {
			r.Fail(errors.New("order broken: WaitUntil returned after a later call, or with its condition false"))
		}
		served = number
		free -= weight
		cond.L.Unlock()
		if random.IntN(4) == 0 {
			runtime.Gosched()
		}
		cond.L.Do(func() { free += weight })
		cond.Signal()
		return true
	})
}
