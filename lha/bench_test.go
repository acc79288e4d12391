package lha_test

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/fairlock/fairlock/lha"
)

// These are for go test -bench and benchstat -col /lock. examples/bench has many more loads.

// channel is the usual way to get a fair lock without this package.
type channel chan struct{}

func (c channel) Lock()   { c <- struct{}{} }
func (c channel) Unlock() { <-c }

var sink atomic.Uint64

// work keeps a core busy for about so many nanoseconds.
func work(steps int) {
	x := uint64(steps)
	for range steps {
		x = x*6364136223846793005 + 1
	}
	if x == 42 { // so that the compiler keeps the loop
		sink.Add(1)
	}
}

// The loops are spelled out, so that Lock and Unlock inline as they do in a program.
func BenchmarkUncontended(b *testing.B) {
	b.Run("lock=sync", func(b *testing.B) {
		var mu sync.Mutex
		for range b.N {
			mu.Lock()
			work(0)
			mu.Unlock()
		}
	})
	b.Run("lock=lha", func(b *testing.B) {
		var mu lha.Mutex
		for range b.N {
			mu.Lock()
			work(0)
			mu.Unlock()
		}
	})
	b.Run("lock=chan", func(b *testing.B) {
		mu := make(channel, 1)
		for range b.N {
			mu.Lock()
			work(0)
			mu.Unlock()
		}
	})
}

// contend has eight goroutines a core run critical sections through do, with work in between.
func contend(b *testing.B, lock string, inside, outside int, do func(section func())) {
	b.Run(fmt.Sprintf("inside=%d/outside=%d/lock=%s", inside, outside, lock), func(b *testing.B) {
		section := func() { work(inside) }
		b.ReportAllocs()
		b.SetParallelism(8)
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				do(section)
				work(outside)
			}
		})
	})
}

func under(l sync.Locker) func(func()) {
	return func(section func()) {
		l.Lock()
		section()
		l.Unlock()
	}
}

func BenchmarkContended(b *testing.B) {
	for _, load := range [][2]int{{100, 400}, {3000, 3000}} {
		contend(b, "sync", load[0], load[1], under(new(sync.Mutex)))
		contend(b, "lha", load[0], load[1], under(new(lha.Mutex)))
		contend(b, "lha.Do", load[0], load[1], new(lha.Mutex).Do)
		contend(b, "chan", load[0], load[1], under(make(channel, 1)))
	}
}

func BenchmarkContendedWithContext(b *testing.B) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var mu lha.Mutex
	contend(b, "lha", 100, 400, func(section func()) {
		if mu.LockContext(ctx) == nil {
			section()
			mu.Unlock()
		}
	})
	slot := make(channel, 1)
	contend(b, "chan", 100, 400, func(section func()) {
		select {
		case slot <- struct{}{}:
			section()
			<-slot
		case <-ctx.Done():
		}
	})
}

func BenchmarkReaders(b *testing.B) {
	contend(b, "sync", 100, 400, under(new(sync.RWMutex).RLocker()))
	contend(b, "lha", 100, 400, under(new(lha.RWMutex).RLocker()))
}
