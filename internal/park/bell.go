package park

import (
	"context"
	"sync"
	"time"

	"github.com/fairlock/fairlock/safemem"
)

// bell blocks one goroutine until a Wake. A Wake that comes first is kept. Each
// wait uses one of these:
//
//	the bell's own channel   as a rule, since it is the fastest
//	a fresh channel          with a context, in a testing/synctest bubble, so that the bubble's clock runs on
//	a sync.Mutex             without a context, in a bubble or for the mutex profile
//	a register               under the explorer
//
// A channel made in a bubble is fatal to use outside it, so the bell's own is
// never made in one.
type bell struct {
	channel chan struct{} // the one for this wait, or nil
	own     chan struct{}

	// outside is a Done channel that was used outside any bubble, and so belongs to
	// none. Knowing it again saves a look at the clock.
	outside <-chan struct{}

	mem      *safemem.Memory
	register *safemem.Word

	silent sync.Mutex // locked, except between a Wake and the end of its sleep
	locked bool
}

// choose picks the bell for a wait.
func (b *bell) choose(mem *safemem.Memory, done <-chan struct{}) {
	switch b.mem, b.channel = mem, nil; {
	case mem.Explored():
		register := mem.Word("bell")
		b.register = &register
	case (done != nil || !profiling()) && (b.own != nil && done == nil || !mayBeInBubble()):
		if b.own == nil {
			b.own = make(chan struct{}, 1)
		}
		b.channel, b.outside = b.own, done
	case done != nil:
		b.channel = make(chan struct{}, 1)
	case !b.locked:
		b.locked = b.silent.TryLock()
	}
}

// mayBeInBubble reports whether the caller may be in a testing/synctest bubble,
// whose clock starts in the year 2000 and has no monotonic reading. Either sign is
// enough, since a wrong yes costs only speed.
func mayBeInBubble() bool {
	const year2020 = 1577836800
	now := time.Now()
	return now.Unix() < year2020 || now == now.Round(0) //nolint:staticcheck // == compares the monotonic reading too
}

// Wake ends one Sleep.
func (b *bell) Wake() {
	if b.channel == nil {
		b.wakeOtherwise()
	} else {
		b.channel <- struct{}{}
	}
}

func (b *bell) wakeOtherwise() {
	switch {
	case b.register == nil:
		b.silent.Unlock()
	case b.register.Swap(1) != 0:
		panic("park: two wake-ups for one sleep")
	}
}

// Profiled reports whether the mutex profile can see this wait.
func (b *bell) Profiled() bool { return b.locked && b.channel == nil }

// await reports false if ctx was done before the Wake.
func (b *bell) await(ctx context.Context, done <-chan struct{}) (woken bool) {
	switch {
	case b.channel != nil:
		select {
		case <-b.channel:
			return true
		case <-done:
			return false
		}
	case b.register == nil:
		b.silent.Lock()
		return true
	}
	return b.awaitRegister(ctx)
}

func (b *bell) awaitRegister(ctx context.Context) (woken bool) {
	b.mem.Await(func() bool {
		b.mem.Checkpoint() // a sleeper's only state is its call stack and its waiter
		woken = b.register.CompareAndSwap(1, 0)
		return woken || ctx.Err() != nil
	})
	return woken
}
