//go:build fairlockdebug

package holds_test

import (
	"bytes"
	"context"
	"regexp"
	"runtime/pprof"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/family"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/soak"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/udding"
)

//go:noinline
func first(f func()) { f() }

//go:noinline
func second(f func()) { f() }

var sample = regexp.MustCompile(`(?m)^(\d+) @.*\n(?:#.*\n)*?#.*holds_test\.(first|second)\+`)

// requireHolds compares the profile with the holds taken within first and second.
func requireHolds(t *testing.T, byFirst, bySecond int) {
	t.Helper()
	var text bytes.Buffer
	require.NoError(t, pprof.Lookup("fairlock").WriteTo(&text, 1))
	counts := map[string]int{"first": 0, "second": 0}
	for _, match := range sample.FindAllStringSubmatch(text.String(), -1) {
		n, err := strconv.Atoi(match[1])
		require.NoError(t, err)
		counts[match[2]] += n
	}
	require.Equal(t, map[string]int{"first": byFirst, "second": bySecond}, counts, text.String())
	require.Equal(t, byFirst+bySecond, pprof.Lookup("fairlock").Count(), text.String())
}

func everyLock() []fair.Mutex {
	var keyed lha.Keyed[int]
	return []fair.Mutex{
		new(lha.Mutex), new(bwbakery.Mutex), new(queuemx.Mutex), new(udding.Mutex), new(morris.Mutex),
		fair.WithReadTickets(new(lha.RWMutex)), fair.OneKey(&keyed, 1),
	}
}

func TestTheProfileListsJustTheHoldsThatStand(t *testing.T) {
	for _, m := range everyLock() {
		for _, lock := range []func(){m.Lock, func() { m.TryLock() }, func() { _ = m.LockContext(context.Background()) }} {
			first(lock)
			var group locktest.Group
			group.Go(func() { second(m.Lock) })
			locktest.Until(t, "it waits", func() bool { return m.Waiters() == 1 })
			require.Error(t, m.LockContext(locktest.EndsOnceWaiting()))
			requireHolds(t, 1, 0)
			m.Unlock()
			group.Wait(t)
			requireHolds(t, 0, 1)
			m.Unlock()
			requireHolds(t, 0, 0)
		}
	}
}

func TestEachReaderEndsItsOwnHold(t *testing.T) {
	var m lha.RWMutex
	var group locktest.Group
	group.Go(func() { first(m.Lock); m.Downgrade() })
	group.Wait(t)
	second(m.RLock)
	requireHolds(t, 1, 1)
	m.RUnlock()
	requireHolds(t, 1, 0)
	m.RUnlock()
	requireHolds(t, 0, 0)
}

func TestATicketsHoldsAreListedByTheStackThatWaited(t *testing.T) {
	var m lha.Keyed[string]
	var ticket *lha.Ticket
	first(func() { m.Lock("a") })
	second(func() { ticket = m.Reserve("a", "b") })
	requireHolds(t, 1, 1)
	first(func() { m.Unlock("a") })
	requireHolds(t, 1, 1)
	second(func() { require.NoError(t, ticket.Wait(context.Background())) })
	requireHolds(t, 0, 2)
	ticket.Release()
	requireHolds(t, 0, 0)
}

func TestAWaitOnACondIsNoHold(t *testing.T) {
	c := lha.NewCond(new(lha.Mutex))
	var group locktest.Group
	group.Go(func() {
		first(c.L.Lock)
		second(c.Wait)
	})
	locktest.UntilStacks(t, 1, "[chan receive", "(*signal).Sleep", "(*Cond).Wait")
	requireHolds(t, 0, 0)
	c.Signal()
	group.Wait(t)
	requireHolds(t, 0, 1)
	c.L.Unlock()
}

func TestAHoldMayBeEndedBeforeItsHolderWakes(t *testing.T) {
	var m lha.Mutex
	for range 200 {
		var group locktest.Group
		m.Lock()
		group.Go(m.Lock)
		locktest.Until(t, "it waits", func() bool { return m.Waiters() == 1 })
		m.Unlock()
		m.Unlock()
		group.Wait(t)
		requireHolds(t, 0, 0)
	}
}

func TestARandomMixLeavesNoHold(t *testing.T) {
	round := soak.Round{Seed: locktest.Seed(t), Goroutines: 6, Calls: 200, Order: fair.Unbounded, Stall: time.Minute}
	mixes := []func(soak.Round) (soak.Counts, error){family.Keys, family.Cond, family.Line}
	for _, m := range everyLock() {
		mixes = append(mixes, func(r soak.Round) (soak.Counts, error) { return r.Run(m) })
	}
	for _, mix := range mixes {
		_, err := mix(round)
		require.NoError(t, err)
		requireHolds(t, 0, 0)
	}
}

func TestTheProfileStartsAtTheLocksPublicMethod(t *testing.T) {
	var m lha.Mutex
	m.Lock()
	defer m.Unlock()
	var text bytes.Buffer
	require.NoError(t, pprof.Lookup("fairlock").WriteTo(&text, 1))
	require.Regexp(t, `(?m)^1 @.*\n#.*/lha\.\(\*Mutex\)\.Lock\+`, text.String())
}
