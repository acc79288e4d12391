// Package mutexmodel scripts goroutines that use a Mutex, for the explorer.
package mutexmodel

import (
	"cmp"
	"context"
	"fmt"
	"strings"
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
//	H  Lock, and cancel that context just before Unlock
//
// A fair.Reserver can also take these:
//
//	R  Reserve, Wait with that context, and Release twice
//	P  R, but call Ready before Wait. Its channel must be closed once Wait has succeeded
//	D  Reserve and Release, with no Wait
//	W  Reserve, show the ticket to the others, Wait and Release, with no critical section
//	Y  Release the ticket on show, if there is one yet
//	Q  R, by the Mutex's method OtherTicket
//
// A fair.Doer can take F, which is Do, and G, which is DoContext with that context. A
// fair.Shedder can take N, which is like R, but calls TryReserve with a limit of 1.
//
// A Mutex with a RunCourier method can take S, which calls it. A fair.RWMutex can take these:
//
//	l  RLock
//	t  TryRLock
//	c  RLockContext
//	h  RLock, cancel the context, and hold on until no call of RLock is waiting
//	g  Lock and Downgrade
//	d  g, and hold on until no call of RLock is waiting
//
// Each call that gets the lock is followed by its unlock. The explorer takes
// readers to be in the critical section, so a script in which two goroutines read
// must leave out its properties of exclusion and order. The model itself checks
// that a writer is always alone.
type Script []string

// Scripts have three goroutines that use the lock, and perhaps one that cancels.
var Scripts = []Script{
	{"LL", "L", "L"},
	{"LT", "C", "L", "X"},
	{"LC", "L", "L", "X"},
	{"L", "C", "C", "X"},
}

// Readers returns the number of goroutines that read.
func (s Script) Readers() (n int) {
	for _, calls := range s {
		if strings.ContainsAny(calls, "ltchgd") {
			n++
		}
	}
	return n
}

// only reports whether every call of the script is one of letters.
func (s Script) only(letters string) bool { return strings.Trim(strings.Join(s, ""), letters) == "" }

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
			inside: mem.Word("inside"), shown: mem.Word("shown"), rlocks: mem.Word("rlocks"),
			ctx: NewContext(mem),
		}
	}, config)
}

type model struct {
	mem      *safemem.Memory
	script   Script
	mutex    fair.Mutex
	ctx      *Context
	finished safemem.Word // goroutines that have ended their script

	inside safemem.Word // 1 for each reader, and writer for a writer
	rlocks safemem.Word // calls of RLock that have not returned
	shown  safemem.Word // 1 once ticket is set
	ticket fair.Ticket
}

const writer = 1 << 8

func (m *model) Locker(p int) sync.Locker { return &goroutine{model: m, calls: m.script[p]} }

type goroutine struct {
	*model
	calls  string // those still to make
	holds  byte   // the call by which it holds the lock
	ticket fair.Ticket
}

func (g *goroutine) Lock() { panic("mutexmodel: the explorer calls Attempt") }

func (g *goroutine) Attempt() (held, last bool) {
	call := g.calls[0]
	g.calls = g.calls[1:]
	held = g.make(call)
	if held {
		g.holds = call
		g.count(1)
	} else {
		g.endCall()
	}
	g.mem.Checkpoint()
	return held, g.calls == ""
}

func (g *goroutine) make(call byte) (held bool) {
	switch call {
	case 'L', 'H':
		g.mutex.Lock()
		return true
	case 'T':
		return g.mutex.TryLock()
	case 'C':
		return g.mutex.LockContext(g.ctx) == nil
	case 'X':
		g.ctx.Cancel()
		return false
	case 'S':
		g.mutex.(interface{ RunCourier() }).RunCourier()
		return false
	case 'F', 'G':
		g.do(g.mutex.(fair.Doer), call)
		return false
	case 'R', 'P', 'D', 'W', 'Y', 'Q', 'N':
		return g.useTicket(g.mutex.(fair.Reserver), call)
	case 'g', 'd':
		g.downgrade(g.mutex.(fair.Downgrader), call)
		return true
	case 'l', 't', 'c', 'h':
		return g.read(g.mutex.(fair.RWMutex), call)
	}
	panic(fmt.Sprintf("mutexmodel: unknown call %q", call))
}

func (g *goroutine) useTicket(m fair.Reserver, call byte) (held bool) {
	if call == 'Y' {
		if g.shown.Load() != 0 {
			g.model.ticket.Release()
		}
		return false
	}
	var ticket fair.Ticket
	switch call {
	case 'Q':
		ticket = m.(interface{ OtherTicket() fair.Ticket }).OtherTicket()
	case 'N':
		ticket = m.(fair.Shedder).TryTicket(1)
		if g.script.only("N") && m.Waiters() > 1 {
			panic("TryReserve has admitted more calls than its limit")
		}
	default:
		ticket = m.Ticket()
	}
	if ticket == nil {
		return false
	}
	switch call {
	case 'R', 'Q', 'N':
		if ticket.Wait(g.ctx) == nil {
			g.ticket = ticket
			return true
		}
	case 'P':
		ready := ticket.Ready()
		if ticket.Wait(g.ctx) == nil {
			requireClosed(ready)
			g.ticket = ticket
			return true
		}
	case 'W':
		g.model.ticket = ticket
		g.shown.Swap(1)
		_ = ticket.Wait(g.ctx) // either result may come
	}
	ticket.Release()
	return false
}

func requireClosed(ready <-chan struct{}) {
	select {
	case <-ready:
	default:
		panic("a ticket holds the lock, but its Ready channel is open")
	}
}

// do checks that the function runs alone, and once if and only if the call succeeds.
func (g *goroutine) do(m fair.Doer, call byte) {
	runs := g.mem.Word("runs")
	f := func() {
		g.change(writer)
		runs.Update(func(n uint64) uint64 { return n + 1 })
		g.change(-writer)
	}
	want := uint64(1)
	if call == 'F' {
		m.Do(f)
	} else if m.DoContext(g.ctx, f) != nil {
		want = 0
	}
	if runs.Load() != want {
		panic("Do has not run its function as often as it says")
	}
}

func (g *goroutine) read(m fair.RWMutex, call byte) (held bool) {
	switch call {
	case 't':
		return m.TryRLock()
	case 'c':
		return m.RLockContext(g.ctx) == nil
	}
	g.rlocks.Update(func(n uint64) uint64 { return n + 1 })
	m.RLock()
	g.rlocks.Update(func(n uint64) uint64 { return n - 1 })
	if call == 'h' {
		g.ctx.Cancel()
		g.mem.Await(func() bool { return g.rlocks.Load() == 0 })
	}
	return true
}

func (g *goroutine) downgrade(m fair.Downgrader, call byte) {
	m.Lock()
	g.holds = call
	g.count(1) // so that a writer who gets in between is not alone
	m.Downgrade()
	if call == 'd' {
		g.mem.Await(func() bool { return g.rlocks.Load() == 0 })
	}
	g.count(-1)
}

func (g *goroutine) reads() bool { return g.holds >= 'a' }

// count adds the goroutine to those inside, or takes it away. That is needed only beside
// readers and calls of Do, whose critical sections the explorer cannot judge.
func (g *goroutine) count(sign int) {
	_, shares := g.mutex.(fair.RWMutex)
	switch {
	case !shares && !strings.ContainsAny(strings.Join(g.script, ""), "FG"):
	case g.reads():
		g.change(sign)
	default:
		g.change(sign * writer)
	}
}

func (m *model) change(by int) {
	before := m.inside.Update(func(n uint64) uint64 { return n + uint64(by) })
	if before+uint64(by) > writer {
		panic("a writer is not alone")
	}
}

func (g *goroutine) Unlock() {
	if g.holds == 'H' {
		g.ctx.Cancel()
	}
	g.count(-1)
	switch {
	case g.reads():
		g.mutex.(fair.RWMutex).RUnlock()
	case g.ticket != nil:
		g.ticket.Release()
		g.ticket.Release()
	default:
		g.mutex.Unlock()
	}
	g.holds, g.ticket = 0, nil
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

// Context is a context whose end the explorer can see. A wait on the explorer's memory
// polls Err, and does not use Done.
type Context struct {
	context.Context
	cancelled safemem.Word
}

// NewContext returns one that has not ended.
func NewContext(mem *safemem.Memory) *Context {
	return &Context{Context: context.Background(), cancelled: mem.Word("cancelled")}
}

// Cancel ends c.
func (c *Context) Cancel() { c.cancelled.Swap(1) }

// Err implements context.Context.
func (c *Context) Err() error {
	if c.cancelled.Load() != 0 {
		return context.Canceled
	}
	return nil
}
