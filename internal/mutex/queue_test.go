package mutex

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
)

// queueUp locks m and gives it so many sleeping waiters, which have no goroutines.
func queueUp(t *testing.T, m *Mutex, k *Kind, n int) (q *queue, all []*waiter) {
	t.Helper()
	require.True(t, m.TryLock(k, false))
	for range n {
		w := k.getWaiter()
		w.Prepare(nil, false)
		q, _ = m.on(k).arrive(false)
		q.add(w)
		all = append(all, w)
	}
	return q, all
}

// drain ends the holds of m's holder and of its waiters.
func drain(t *testing.T, m *Mutex, k *Kind, waiters int) {
	t.Helper()
	for range waiters + 1 {
		m.Unlock(k)
	}
	require.Zero(t, m.State)
}

// handedOn returns two Mutexes, of which the second has the queue that the first had.
func handedOn(t *testing.T, k *Kind) (first, second *Mutex, q *queue, w *waiter) {
	t.Helper()
	if race.Enabled {
		t.Skip("queues are not reused")
	}
	for { // a pool may drop a queue
		first, second = new(Mutex), new(Mutex)
		before, _ := queueUp(t, first, k, 1)
		drain(t, first, k, 1)
		q, all := queueUp(t, second, k, 1)
		if q == before {
			return first, second, q, all[0]
		}
		drain(t, second, k, 1)
	}
}

func TestALateScoutLeavesAnotherMutexAlone(t *testing.T) {
	k := NewKind(&lha.Spec)
	first, second, q, w := handedOn(t, k)
	q.visit(first.address())
	require.False(t, w.Awake(), "a scout roused the waiter of another Mutex")
	q.visit(second.address())
	require.True(t, w.Awake())
	drain(t, second, k, 1)
}

func TestACallWithAStaleQueueDoesNotWaitForItsNewUsers(t *testing.T) {
	k := NewKind(&lha.Spec)
	first, second, q, _ := handedOn(t, k)
	require.True(t, q.guard.LockFor(second.address()))
	require.False(t, first.on(k).withdraw(q, k.getWaiter()))
	q.unlock()
	drain(t, second, k, 1)
}

// So many Mutexes are stopped inside their guards that every root of the table has some.
func TestNoCallWaitsForTheUsersOfAnotherMutex(t *testing.T) {
	k := NewKind(&lha.Spec)
	stopped := make([]Mutex, 4000)
	var queues []*queue
	for i := range stopped {
		q, _ := queueUp(t, &stopped[i], k, 1)
		require.True(t, q.guard.LockFor(stopped[i].address()))
		queues = append(queues, q)
	}
	var group locktest.Group
	group.Go(func() {
		for range 1000 {
			m := new(Mutex)
			queueUp(t, m, k, 3)
			drain(t, m, k, 3)
		}
	})
	group.Wait(t)
	for i, q := range queues {
		q.unlock()
		drain(t, &stopped[i], k, 1)
	}
}

// A second wake-up would send the first goroutine behind every busy one.
func TestAHandOffWakesOneGoroutine(t *testing.T) {
	k, m := NewKind(&lha.Spec), new(Mutex)
	q, all := queueUp(t, m, k, 200)
	q.relay.Explore(false) // so that it goes on for as long as its waiters are awake
	for i, holder := range all[:len(all)-1] {
		if i == len(all)/2 {
			q.visit(m.address())
		}
		wasAwake := holder.Awake()
		require.Equal(t, i >= len(all)/2, wasAwake)
		m.Unlock(k)
		require.Equal(t, wasAwake, all[i+1].Awake(), "hand-off %d", i)
		require.True(t, holder.Sleep(nil), "each waiter gets one wake-up")
		for _, later := range all[i+2:] {
			require.False(t, later.Awake())
		}
	}
	q.relay = park.Relay{}
	drain(t, m, k, 1)
}

// Any goroutine may unlock, so hand-offs can run ahead of the calls that they serve.
func TestAWaiterIsReusedOnlyOnceItsCallHasReturned(t *testing.T) {
	k, m := NewKind(&lha.Spec), new(Mutex)
	q, all := queueUp(t, m, k, 8)
	for range 5 { // the first three have a cohort each
		m.Unlock(k)
	}
	served := all[3]
	require.Same(t, served, q.spares.older)
	require.Nil(t, q.spares.take(nil), "a waiter was reused while its call still needed it")

	require.True(t, served.Sleep(nil))
	served.letGo()
	require.Same(t, served, q.spares.take(nil))
	require.Nil(t, q.spares.take(nil), "two calls got one waiter")
	drain(t, m, k, 3)
}

func TestAHandOffWritesOneCacheLineOfItsWaiter(t *testing.T) {
	var w waiter
	require.LessOrEqual(t, unsafe.Sizeof(w), uintptr(128))
	require.LessOrEqual(t, unsafe.Offsetof(w.Waiter), uintptr(48), "its state and its channel take 16 bytes")
}
