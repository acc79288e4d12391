// Package mutexmodel scripts goroutines that use a Mutex, for the explorer.
package mutexmodel

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// Script gives each goroutine its calls, one letter each:
//
//	L  Lock
//	T  TryLock
//	C  LockContext, with the one context that all share
//	X  cancel that context
//
// Each call that gets the lock is followed by Unlock.
type Script []string

// Scripts have three goroutines that use the lock, and perhaps one that cancels.
// A goroutine that locks twice finds both seats taken, and stands in the line.
var Scripts = []Script{
	{"LL", "L", "L"},
	{"LT", "C", "L", "X"},
	{"LC", "L", "L", "X"},
	{"L", "C", "C", "X"},
}

// Check explores the script on a Mutex from newMutex. It sets the fields of
// config that the script fixes. The default search is Schedules.
func (s Script) Check(newMutex func(*safemem.Memory) fair.Mutex, config explore.Config) (explore.Result, error) {
	config.Search, config.Threads = cmp.Or(config.Search, explore.Schedules), len(s)
	for _, calls := range s {
		config.Passages = max(config.Passages, len(calls))
	}
	return explore.Check(func(mem *safemem.Memory, _ int) *model {
		return &model{
			mem: mem, script: s, mutex: newMutex(mem), finished: mem.Word("finished"),
			ctx: registerContext{Context: context.Background(), cancelled: mem.Word("cancelled")},
		}
	}, config)
}

type model struct {
	mem      *safemem.Memory
	script   Script
	mutex    fair.Mutex
	ctx      registerContext
	finished safemem.Word // goroutines that have ended their script
}

func (m *model) Locker(p int) sync.Locker { return &goroutine{model: m, calls: m.script[p]} }

type goroutine struct {
	*model
	calls string // those still to make
}

func (g *goroutine) Lock() { panic("mutexmodel: the explorer calls Attempt") }

func (g *goroutine) Attempt() (held, last bool) {
	call := g.calls[0]
	g.calls = g.calls[1:]
	switch call {
	case 'L':
		g.mutex.Lock()
		held = true
	case 'T':
		held = g.mutex.TryLock()
	case 'C':
		held = g.mutex.LockContext(&g.ctx) == nil
	case 'X':
		g.ctx.cancelled.Swap(1)
	default:
		panic(fmt.Sprintf("mutexmodel: unknown call %q", call))
	}
	if !held {
		g.endCall()
	}
	g.mem.Checkpoint()
	return held, g.calls == ""
}

func (g *goroutine) Unlock() {
	g.mutex.Unlock()
	g.endCall()
	g.mem.Checkpoint()
}

// endCall has the last goroutine to finish check that nothing was left behind.
func (g *goroutine) endCall() {
	if g.calls != "" || int(g.finished.Update(func(n uint64) uint64 { return n + 1 }))+1 < len(g.script) {
		return
	}
	if !g.mutex.TryLock() {
		panic("the mutex is not idle after all calls have ended")
	}
}

// registerContext is a context whose end the explorer can see. A wait on the
// explorer's memory polls Err, and does not use Done.
type registerContext struct {
	context.Context
	cancelled safemem.Word
}

func (c *registerContext) Err() error {
	if c.cancelled.Load() != 0 {
		return context.Canceled
	}
	return nil
}
