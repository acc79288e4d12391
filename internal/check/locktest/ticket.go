package locktest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/safemem"
)

// RunTickets tests a package's Reserve.
func RunTickets(t *testing.T, newOn func(*safemem.Memory) fair.Reserver) {
	t.Helper()
	on := func(name string, test func(*testing.T, fair.Reserver)) {
		Everywhere(t, name, func(t *testing.T, mem *safemem.Memory) {
			m := newOn(mem)
			test(t, m)
			requireIdle(t, m)
		})
	}
	on("ServeGoroutinesInTheOrderReserved", serveInTheOrderReserved)
	on("FollowAModelOfTheOrder", func(t *testing.T, m fair.Reserver) { CheckAgainstModel(t, m) })
	on("SurviveARandomMix", func(t *testing.T, m fair.Reserver) { SurvivesARandomMix(t, m, fair.FCFS) })
	on("KeepTheirReadyChannelsApart", keepReadyChannelsApart)
	on("ReleaseIsRightOnEveryPath", releaseIsRightOnEveryPath)
	on("WaitCallsErrWithoutTheLock", waitCallsErrWithoutTheLock)
	on("ReleaseMayRaceWithTheTurnAndWithWait", releaseRaces)
	run(t, "AFreeMutexCostsOneAllocation", func(t *testing.T) {
		SkipIfRecorded(t)
		m := newOn(nil)
		require.EqualValues(t, 1, testing.AllocsPerRun(100, func() {
			ticket := m.Ticket()
			defer ticket.Release()
			<-ticket.Ready()
			_ = ticket.Wait(context.Background()) // it is ready
		}))
	})
	run(t, "AWaitCostsOneMore", func(t *testing.T) {
		SkipIfRecorded(t)
		if race.Enabled {
			t.Skip("places are not pooled")
		}
		m := newOn(nil)
		holder := m.Ticket()
		require.EqualValues(t, 2, testing.AllocsPerRun(1000, func() {
			next := m.Ticket()
			holder.Release()
			<-next.Ready()
			holder = next
		}))
		holder.Release()
	})
	run(t, "AMillionAreReleasedInAnyOrder", func(t *testing.T) { aMillionAreReleased(t, newOn(nil)) })
	run(t, "ManyMutexesHaveQueuesAtOnce", func(t *testing.T) { manyQueuesAtOnce(t, newOn) })
	RunTicketsInBubbles(t, func() fair.Reserver { return newOn(nil) })
	for i, script := range []mutexmodel.Script{{"W", "YL", "R"}, {"PP", "LL"}, {"RD", "L", "RX"}, {"RP", "PR", "X"}} {
		run(t, fmt.Sprint("Explored", script), func(t *testing.T) {
			if i > 1 {
				SkipUnlessDeep(t)
			}
			Explore(t, script, func(mem *safemem.Memory) fair.Mutex { return newOn(mem) }, fair.FCFS)
		})
	}
}

// RunTicketsInBubbles tests tickets with testing/synctest.
func RunTicketsInBubbles(t *testing.T, newMutex func() fair.Reserver) {
	t.Helper()
	RunInBubbles(t, func() fair.Mutex { return throughTickets{newMutex()} }, "ADeadlineFiresOnTheBubblesClock")
}

// throughTickets waits by a ticket, for tests in which LockContext only fails.
type throughTickets struct{ fair.Reserver }

func (m throughTickets) LockContext(ctx context.Context) error { return m.Ticket().Wait(ctx) }

func isReady(t fair.Ticket) bool { return closed(t.Ready()) }

// What a ticket needs to wait is reused. That must not show in Ready, whenever it is first called.
func keepReadyChannelsApart(t *testing.T, m fair.Reserver) {
	const beforeTheTurn, afterTheTurn, afterRelease = 0, 1, 2
	var checks []func()
	for i := range 60 {
		asks, servedInTurn := i%3, i%5 != 0
		holder, ticket := m.Ticket(), m.Ticket()
		var ready <-chan struct{}
		askAt := func(moment int) {
			if asks == moment {
				ready = ticket.Ready()
			}
		}
		askAt(beforeTheTurn)
		require.False(t, closed(ready), "ticket %d", i)
		if !servedInTurn {
			ticket.Release()
		}
		holder.Release()
		askAt(afterTheTurn)
		ticket.Release()
		askAt(afterRelease)
		checks = append(checks, func() {
			require.Equal(t, servedInTurn, closed(ready), "ticket %d", i)
			require.Equal(t, ready, ticket.Ready(), "ticket %d", i)
		})
	}
	for _, check := range checks {
		check()
	}
}

func serveInTheOrderReserved(t *testing.T, m fair.Reserver) {
	var served []int
	var group Group
	requests := Scale(10_000)
	for i := range requests {
		ticket := m.Ticket()
		group.Go(func() {
			defer ticket.Release()
			if i%2 == 0 {
				<-ticket.Ready()
			} else {
				assert.NoError(t, ticket.Wait(context.Background()))
			}
			served = append(served, i)
		})
	}
	group.Wait(t)
	require.Len(t, served, requests)
	require.True(t, slices.IsSorted(served))
}

func releaseIsRightOnEveryPath(t *testing.T, m fair.Reserver) {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	expired, stop := context.WithTimeout(context.Background(), 0)
	defer stop()

	holder, early, failed, last := m.Ticket(), m.Ticket(), m.Ticket(), m.Ticket()
	require.NoError(t, holder.Wait(context.Background()))
	require.Equal(t, 3, m.Waiters())
	early.Release()
	require.ErrorIs(t, early.Wait(context.Background()), context.Canceled)
	require.ErrorIs(t, failed.Wait(expired), context.DeadlineExceeded)
	for range 2 {
		early.Release()
		failed.Release()
		require.Equal(t, 1, m.Waiters())
	}
	require.False(t, isReady(last))
	for range 2 {
		holder.Release()
		require.True(t, isReady(last))
		require.False(t, m.TryLock(), "a second Release ended the next ticket's hold")
	}
	require.ErrorIs(t, holder.Wait(context.Background()), context.Canceled)
	require.False(t, isReady(early) || isReady(failed))

	var none context.Context
	require.Regexp(t, `^\w+: Wait with nil context$`, PanicOf(func() { _ = last.Wait(none) }))
	require.ErrorIs(t, last.Wait(ended), context.Canceled, "a context that is done never acquires")
}

func releaseRaces(t *testing.T, m fair.Reserver) {
	for range Scale(300) {
		holder, racer, last := m.Ticket(), m.Ticket(), m.Ticket()
		var group Group
		group.Go(holder.Release)
		group.Go(racer.Release)
		group.Go(racer.Release)
		if err := racer.Wait(context.Background()); err != nil {
			require.ErrorIs(t, err, context.Canceled)
			require.Less(t, m.Waiters(), 2, "Wait failed before its ticket was released")
		}
		require.NoError(t, last.Wait(context.Background()))
		group.Wait(t)
		require.False(t, m.TryLock())
		last.Release()
	}
}

// A quadratic cost would run into the test's time limit, and recursion into the stack's.
func aMillionAreReleased(t *testing.T, m fair.Reserver) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	random := rand.New(rand.NewPCG(Seed(t), 0))
	for _, reorder := range []func([]fair.Ticket){
		func([]fair.Ticket) {}, slices.Reverse[[]fair.Ticket],
		func(all []fair.Ticket) {
			random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		},
	} {
		m.Lock()
		var kept fair.Ticket // it must not keep the others
		LeavesNothing(t, func() {
			tickets := make([]fair.Ticket, Million())
			for i := range tickets {
				tickets[i] = m.Ticket()
			}
			reorder(tickets)
			for _, kept = range tickets {
				kept.Release()
			}
		})
		require.Zero(t, m.Waiters())
		m.Unlock()
		kept.Release()
		requireIdle(t, m)
	}
}

func manyQueuesAtOnce(t *testing.T, newOn func(*safemem.Memory) fair.Reserver) {
	SkipIfRecorded(t)
	order := rand.New(rand.NewPCG(Seed(t), 0)).Perm(Scale(100_000))
	LeavesNothing(t, func() {
		mutexes, tickets := make([]fair.Reserver, len(order)), make([]fair.Ticket, len(order))
		for i := range mutexes {
			mutexes[i] = newOn(nil)
			mutexes[i].Lock()
			tickets[i] = mutexes[i].Ticket()
		}
		for _, i := range order {
			if isReady(tickets[i]) || mutexes[i].Waiters() != 1 {
				t.Fatalf("mutex %d has lost its waiter", i)
			}
			mutexes[i].Unlock()
			if !isReady(tickets[i]) {
				t.Fatalf("mutex %d has not served its waiter", i)
			}
			tickets[i].Release()
		}
	})
}

// usesLock is a context whose Err takes a lock.
type usesLock struct {
	context.Context
	lock fair.Mutex
}

func (c usesLock) Err() error {
	if !c.lock.TryLock() {
		return errors.New("Err was called while the ticket held the lock")
	}
	c.lock.Unlock()
	return c.Context.Err()
}

func waitCallsErrWithoutTheLock(t *testing.T, m fair.Reserver) {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	require.ErrorIs(t, m.Ticket().Wait(usesLock{ended, m}), context.Canceled)
	ticket := m.Ticket()
	require.NoError(t, ticket.Wait(usesLock{context.Background(), m}))
	ticket.Release()
}
