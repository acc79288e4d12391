package lha_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/internal/check/family"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/check/soak"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

func isReady(ticket *lha.Ticket) bool {
	select {
	case <-ticket.Ready():
		return true
	default:
		return false
	}
}

// job is a ticket in the model, in which it holds a key unless an older job conflicts there.
type job struct {
	read, write []int
	ticket      *lha.Ticket
}

func (j job) uses(key int) bool { return slices.Contains(j.read, key) || slices.Contains(j.write, key) }

func (j job) waitsFor(key int, older []job) bool {
	return j.uses(key) && slices.ContainsFunc(older, func(o job) bool {
		return o.uses(key) && (slices.Contains(o.write, key) || slices.Contains(j.write, key))
	})
}

func TestTicketsForKeysFollowAModelOfTheOrder(t *testing.T) {
	const keys = 6
	random := rand.New(rand.NewPCG(locktest.Seed(t), 0))
	draw := func() (some []int) { // they may repeat
		for range random.IntN(4) {
			some = append(some, random.IntN(keys))
		}
		return some
	}
	var m lha.Keyed[int]
	var jobs []job
	for step := 0; step < locktest.Scale(5000) || len(jobs) > 0; step++ {
		if step < locktest.Scale(5000) && random.IntN(20) >= len(jobs) {
			j := job{read: draw(), write: draw()}
			j.ticket = m.ReserveRW(j.read, j.write)
			jobs = append(jobs, j)
		} else {
			i := random.IntN(1 + random.IntN(len(jobs)))
			jobs[i].ticket.Release()
			jobs = slices.Delete(jobs, i, i+1)
		}
		blocked := make([]bool, len(jobs))
		for key := range keys {
			waiters := 0
			for i, j := range jobs {
				if j.waitsFor(key, jobs[:i]) {
					waiters++
					blocked[i] = true
				}
			}
			require.Equal(t, waiters, m.Waiters(key), "Waiters of key %d", key)
		}
		for i, j := range jobs {
			require.Equal(t, !blocked[i], isReady(j.ticket), "job %d of %v", i, jobs)
		}
	}
}

func survives(t *testing.T, mix func(soak.Round) (soak.Counts, error)) {
	t.Helper()
	locktest.Everywhere(t, "SurvivesARandomMix", func(t *testing.T, mem *safemem.Memory) {
		if mem != nil {
			t.Skip("the mix makes its own locks")
		}
		var total soak.Counts
		for _, goroutines := range []int{2, 3, 12} {
			counts, err := mix(soak.Round{Seed: locktest.Seed(t), Goroutines: goroutines, Calls: 3000 / goroutines, Stall: time.Minute})
			require.NoError(t, err)
			total.Add(counts)
		}
		require.NotZero(t, total.OrderChecks)
	})
}

func TestTicketsForKeys(t *testing.T) { survives(t, family.Keys) }

func TestTicketsInARingNeverDeadlock(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent(), locktest.TheRuntimesOwn)
	var m lha.Keyed[string]
	var group locktest.Group
	for _, keys := range [][]string{{"a", "b"}, {"b", "c"}, {"c", "a"}} {
		group.Go(func() {
			for range locktest.Scale(20_000) {
				ticket := m.Reserve(keys...)
				<-ticket.Ready()
				ticket.Release()
			}
		})
	}
	group.Wait(t)
}

func TestReleaseDuringTheWaitFreesEveryKey(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent(), locktest.TheRuntimesOwn)
	var m lha.Keyed[string]
	m.Lock("b")
	ticket := m.Reserve("a", "b")
	require.False(t, m.TryRLock("a"))
	result := make(chan error)
	go func() { result <- ticket.Wait(context.Background()) }()
	locktest.UntilStacks(t, 1, "[chan receive", ".Await(", "(*Ticket).Wait")
	ticket.Release()
	require.ErrorIs(t, <-result, context.Canceled)
	m.Unlock("b")
	require.False(t, isReady(ticket))
	next := m.Reserve("a", "b")
	defer next.Release()
	require.True(t, isReady(next))
}

// A quadratic cost would run into the test's time limit.
func TestATicketMayHaveVeryManyKeys(t *testing.T) {
	locktest.SkipIfRecorded(t)
	var m lha.Keyed[int]
	keys := rand.New(rand.NewPCG(locktest.Seed(t), 0)).Perm(locktest.Scale(100_000))
	m.Reserve(keys[:1000]...).Release() // makes what a Keyed keeps for good
	var first, second *lha.Ticket
	locktest.LeavesNothing(t, func() {
		first, second = m.ReserveRW(keys, keys), m.Reserve(keys...)
		require.True(t, isReady(first))
		require.False(t, isReady(second))
		first.Release()
		require.True(t, isReady(second))
		second.Release()
	})
	runtime.KeepAlive([]*lha.Ticket{first, second})
	runtime.KeepAlive(keys)
	runtime.KeepAlive(&m)
}
