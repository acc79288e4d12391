// Program runs the scenario os.Args[2] on the Mutex of package os.Args[1].
package main

import (
	"context"
	"os"
	"runtime"
	"sync"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/udding"
)

func inlined(a *lha.Mutex, b *bwbakery.Mutex, c *queuemx.Mutex, d *udding.Mutex, e *morris.Mutex) {
	a.Lock()
	b.Lock()
	c.Lock()
	d.Lock()
	e.Lock()
	a.Unlock()
	b.Unlock()
	c.Unlock()
	d.Unlock()
	e.Unlock()
}

func newMutex() fair.Mutex {
	return map[string]fair.Mutex{
		"lha": new(lha.Mutex), "bwbakery": new(bwbakery.Mutex), "queuemx": new(queuemx.Mutex),
		"udding": new(udding.Mutex), "morris": new(morris.Mutex),
	}[os.Args[1]]
}

var data, stage int

// restart, reach and await order goroutines in a way that the race detector cannot see.
//
//go:norace
//go:noinline
func restart() { stage = 0 }

// reach never goes back, since its caller may have been passed while it unlocked.
//
//go:norace
//go:noinline
func reach(n int) { stage = max(stage, n) }

//go:norace
//go:noinline
func await(n int) {
	for stage < n {
		runtime.Gosched()
	}
}

// waitOnce makes the caller wait for m behind another holder.
func waitOnce(m fair.Mutex, lock func()) {
	m.Lock()
	go func() {
		for m.Waiters() == 0 {
			runtime.Gosched()
		}
		m.Unlock()
	}()
	lock()
	m.Unlock()
}

func inTurn(first, second func()) {
	var done sync.WaitGroup
	done.Add(1)
	restart()
	go func() {
		defer done.Done()
		await(1)
		second()
		reach(2)
	}()
	first()
	reach(1)
	await(2)
	done.Wait()
}

func readWrite(scenario string) {
	var m lha.RWMutex
	ctx := context.Background()
	reads := []func(){m.RLock, func() { _ = m.RLockContext(ctx) }, func() { m.TryRLock() }}
	switch scenario {
	case "read":
		for _, rlock := range reads {
			for _, lock := range []func(){m.Lock, func() { _ = m.LockContext(ctx) }, func() { m.TryLock() }} {
				read, write := func() { rlock(); runtime.KeepAlive(data); m.RUnlock() }, func() { lock(); data++; m.Unlock() }
				inTurn(read, write)
				inTurn(write, read)
			}
		}
	case "written under RLock":
		racy := func() { m.RLock(); data++; m.RUnlock() }
		inTurn(racy, racy)
	default:
		var done sync.WaitGroup
		m.Lock()
		for i := range 2 {
			done.Add(1)
			go func() {
				defer done.Done()
				m.RLock()
				data++
				m.RUnlock()
			}()
			for m.Waiters() <= i {
				runtime.Gosched()
			}
		}
		m.Unlock()
		done.Wait()
	}
	m.Lock()
	m.Unlock()
}

// waitInEveryWay uses each kind of call that only package lha has, on locks of its own.
func waitInEveryWay() {
	ctx := context.Background()
	for _, m := range []fair.Full{fair.WithAll(new(lha.Mutex)), fair.OneKey(new(lha.Keyed[int]), 0).(fair.Full)} {
		waitOnce(m, func() { m.Do(func() {}); m.Lock() })
		waitOnce(m, func() { ticket := m.Ticket(); _ = ticket.Wait(ctx); ticket.Release(); m.Lock() })
	}
	c, signalled := lha.NewCond(new(lha.Mutex)), false
	c.L.Lock()
	go c.L.Do(func() { signalled = true; c.Signal() })
	_ = c.WaitUntil(ctx, func() bool { return signalled })
	c.L.Unlock()
}

func main() {
	if os.Args[1] == "rw" {
		readWrite(os.Args[2])
		return
	}
	m := newMutex()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	ways := []func(){m.Lock, func() { _ = m.LockContext(ctx) }, func() { m.TryLock() }}
	switch os.Args[2] {
	case "guarded":
		for _, lock := range ways {
			guarded := func() { lock(); data++; m.Unlock() }
			inTurn(guarded, guarded)
		}
		for _, lock := range ways[:2] {
			inTurn(func() {
				m.Lock()
				reach(1)
				for m.Waiters() == 0 {
					runtime.Gosched()
				}
				data++
				m.Unlock()
			}, func() { lock(); data++; m.Unlock() })
		}
	case "beside":
		racy := func() { waitOnce(m, m.Lock); data++ }
		inTurn(racy, racy)
	case "refused":
		inTurn(func() { data++; m.Lock() }, func() { m.TryLock(); data++ })
	case "unrelated": // with hundreds of goroutines, the detector itself would forget
		other := newMutex()
		inTurn(func() {
			data++
			for range 8 {
				waitOnce(m, m.Lock)
			}
		}, func() {
			for range 8 {
				waitOnce(other, other.Lock)
			}
			data++
		})
	case "unrelated family":
		inTurn(func() { data++; waitInEveryWay() }, func() { waitInEveryWay(); data++ })
	case "deadlock":
		m.Lock()
		for range 10 {
			go m.Lock()
		}
		m.Lock()
	}
}
