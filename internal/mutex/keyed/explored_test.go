package keyed

import (
	"context"
	"fmt"
	"testing"

	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/safemem"
)

// twoKeys is a Mutex whose Lock takes key a, and whose tickets take both keys, which lie
// in different shards.
type twoKeys struct {
	keyed Keyed[int]
	a, b  int
}

var driver = mutex.NewDriver(&lha.Spec)

func newTwoKeys(mem *safemem.Memory) fair.Mutex {
	m := new(twoKeys)
	m.keyed.Init(mem, 2)
	for hashOf(m.a)%2 == hashOf(m.b)%2 {
		m.b++
	}
	return m
}

func (m *twoKeys) Lock()                    { m.keyed.Lock(driver, m.a, false) }
func (m *twoKeys) Unlock()                  { m.keyed.Unlock(driver, m.a, false) }
func (m *twoKeys) Waiters() int             { return m.keyed.Waiters(driver, m.a) }
func (m *twoKeys) Ticket() fair.Ticket      { return m.reserve(m.a, m.b) }
func (m *twoKeys) OtherTicket() fair.Ticket { return m.reserve(m.b, m.a) }

// TryLock serves only the check that both keys are idle at the end.
func (m *twoKeys) TryLock() bool {
	return m.keyed.TryLock(driver, m.a, false) && m.keyed.TryLock(driver, m.b, false)
}

func (m *twoKeys) LockContext(ctx context.Context) error {
	return m.keyed.LockContext(ctx, driver, m.a, false)
}

type ticket struct{ core mutex.Ticket }

func (m *twoKeys) reserve(keys ...int) fair.Ticket {
	t := new(ticket)
	m.keyed.Reserve(driver, &t.core, nil, keys, mutex.AnyWaiters)
	return t
}

func (t *ticket) Ready() <-chan struct{}         { return t.core.Ready(driver) }
func (t *ticket) Wait(ctx context.Context) error { return t.core.Wait(ctx, driver) }
func (t *ticket) Release()                       { t.core.Release(driver) }

func TestTicketsForTwoKeysUnderTheExplorer(t *testing.T) {
	for i, script := range []mutexmodel.Script{{"R", "Q"}, {"R", "Q", "L"}, {"D", "Q", "H"}} {
		t.Run(fmt.Sprint(script), func(t *testing.T) {
			if i > 1 {
				locktest.SkipUnlessDeep(t)
			}
			locktest.Explore(t, script, newTwoKeys, fair.FCFS)
		})
	}
}
