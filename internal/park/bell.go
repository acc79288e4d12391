package park

import (
	"context"
	"sync"
	"time"

	"github.com/fairlock/fairlock/safemem"
)

// bell blocks one goroutine until it is rung. A ring that comes first is kept.
type bell interface {
	ring()

	// await reports false if ctx was done before the ring.
	await(ctx context.Context) bool
}

// channelBell is the bell of a wait that can be given up.
type channelBell chan struct{}

func (b channelBell) ring() { b <- struct{}{} }

func (b channelBell) await(ctx context.Context) bool {
	select {
	case <-b:
		return true
	case <-ctx.Done():
		return false
	}
}

// mayBeInBubble reports whether the caller may be in a testing/synctest bubble.
// A channel made there is fatal to use outside, whereas one made outside works
// everywhere. A bubble's clock starts in the year 2000 and has no monotonic
// reading. Either sign is enough, since a wrong yes costs only speed.
func mayBeInBubble() bool {
	const year2020 = 1577836800
	now := time.Now()
	return now.Unix() < year2020 || now == now.Round(0) //nolint:staticcheck // == compares the monotonic reading too
}

// mutexBell belongs to no bubble, so it can be rung from anywhere.
type mutexBell struct{ silent sync.Mutex }

func newMutexBell() *mutexBell {
	b := new(mutexBell)
	b.silent.Lock()
	return b
}

func (b *mutexBell) ring() { b.silent.Unlock() }

func (b *mutexBell) await(context.Context) bool {
	b.silent.Lock()
	return true
}

// registerBell is a bell that the explorer can see.
type registerBell struct {
	mem  *safemem.Memory
	rung safemem.Word
}

func (b *registerBell) ring() {
	if b.rung.Swap(1) != 0 {
		panic("park: bell rung twice for one sleep")
	}
}

func (b *registerBell) await(ctx context.Context) (rung bool) {
	b.mem.Await(func() bool {
		b.mem.Checkpoint() // a sleeper's only state is its call stack and this bell
		rung = b.rung.CompareAndSwap(1, 0)
		return rung || ctx.Err() != nil
	})
	return rung
}
