package mutex_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/safemem"
)

// staffed is a Mutex whose couriers run on the explorer's threads. A thread goes on duty by
// the letter S. If none is on duty, the thread that sends a courier runs it.
type staffed struct {
	shaped
	mem   *safemem.Memory
	users safemem.Word // threads that are in a call or hold the lock
	posts [2]post
}

type post struct {
	state   safemem.Word
	courier *mutex.Courier
}

const vacant, onDuty, claimed, assigned = 0, 1, 2, 3

func newStaffed(mem *safemem.Memory) fair.Mutex {
	m := &staffed{shaped: shapedOn(&lha.Spec, cohort.Config{Largest: 3})(mem).(shaped), mem: mem, users: mem.Word("users")}
	for i := range m.posts {
		m.posts[i].state = mem.Word(fmt.Sprint("post", i))
	}
	mutex.SendCouriersTo(m.core, m.start)
	return m
}

func (m *staffed) start(c *mutex.Courier) {
	for i := range m.posts {
		if p := &m.posts[i]; p.state.CompareAndSwap(onDuty, claimed) {
			p.courier = c
			p.state.Swap(assigned)
			return
		}
	}
	c.Run()
}

// RunCourier waits for one courier and runs it, unless the Mutex falls idle first.
func (m *staffed) RunCourier() {
	p := &m.posts[0]
	if !p.state.CompareAndSwap(vacant, onDuty) {
		p = &m.posts[1]
		p.state.Swap(onDuty)
	}
	m.mem.EndDoorway() // it waits, although not for the lock
	sent := false
	m.mem.Await(func() bool {
		sent = p.state.Load() == assigned
		return sent || m.users.Load() == 0 && p.state.CompareAndSwap(onDuty, vacant)
	})
	if sent {
		p.courier.Run()
	}
}

func (m *staffed) enter() { m.users.Update(func(n uint64) uint64 { return n + 1 }) }
func (m *staffed) leave() { m.users.Update(func(n uint64) uint64 { return n - 1 }) }

func (m *staffed) Lock() {
	m.enter()
	m.shaped.Lock()
}

func (m *staffed) Unlock() {
	m.shaped.Unlock()
	m.leave()
}

func (m *staffed) LockContext(ctx context.Context) error {
	m.enter()
	err := m.shaped.LockContext(ctx)
	if err != nil {
		m.leave()
	}
	return err
}

func (m *staffed) Do(f func()) { _ = m.DoContext(context.Background(), f) }

func (m *staffed) DoContext(ctx context.Context, f func()) error {
	m.enter()
	defer m.leave()
	return m.core.Do(ctx, driver, f)
}

type staffedTicket struct {
	core     mutex.Ticket
	mutex    *staffed
	released bool
}

func (m *staffed) Ticket() fair.Ticket {
	m.enter()
	t := &staffedTicket{mutex: m}
	m.core.Reserve(driver, &t.core, false, mutex.AnyWaiters)
	return t
}

func (t *staffedTicket) Ready() <-chan struct{}         { return t.core.Ready(driver) }
func (t *staffedTicket) Wait(ctx context.Context) error { return t.core.Wait(ctx, driver) }

func (t *staffedTicket) Release() {
	t.core.Release(driver)
	if !t.released {
		t.released = true
		t.mutex.leave()
	}
}

func exploreStaffed(t *testing.T, quick int, scripts ...mutexmodel.Script) {
	t.Helper()
	for i, script := range scripts {
		t.Run(fmt.Sprint(script), func(t *testing.T) {
			if i >= quick {
				locktest.SkipUnlessDeep(t)
			}
			locktest.Explore(t, script, newStaffed, fair.FCFS)
		})
	}
}

// Couriers race with each other, with a waiter that gives up in the mailbox, and with the
// end and the next use of their queue.
func TestCouriersUnderTheExplorer(t *testing.T) {
	exploreStaffed(t, 3,
		mutexmodel.Script{"L", "L", "S", "S"},
		mutexmodel.Script{"HL", "C", "S"},
		mutexmodel.Script{"H", "R", "S"},
		mutexmodel.Script{"HL", "CL", "S"}, // the second call reuses the waiter of the first
		mutexmodel.Script{"LL", "LL", "S"},
		mutexmodel.Script{"L", "L", "L", "S"},
	)
}

func TestDoUnderTheExplorer(t *testing.T) {
	exploreStaffed(t, 2,
		mutexmodel.Script{"H", "G", "S"},
		mutexmodel.Script{"F", "F", "L"},
		mutexmodel.Script{"L", "F", "F", "S"},
		mutexmodel.Script{"F", "G", "L", "X"},
	)
}
