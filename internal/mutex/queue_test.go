package mutex

import (
	"runtime"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/mutex/park"
)

// stage is a Driver with no goroutines: the test moves its clock and runs its couriers.
type stage struct {
	*Driver
	t    *testing.T
	now  time.Duration
	sent []*courier
}

func newStage(t *testing.T) *stage {
	t.Helper()
	s := &stage{Driver: NewDriver(&lha.Spec), t: t, now: time.Second}
	s.clock = func() time.Duration { return s.now }
	s.startCourier = func(c *courier) { s.sent = append(s.sent, c) }
	return s
}

// runCouriers runs those that have been sent, the last one first, as Go does on one core.
func (s *stage) runCouriers() {
	for len(s.sent) > 0 {
		c := s.sent[len(s.sent)-1]
		s.sent = s.sent[:len(s.sent)-1]
		c.run()
	}
}

// queueUp locks m and gives it so many sleeping waiters.
func (s *stage) queueUp(m *Mutex, n int) (q *queue, all []*waiter) {
	require.True(s.t, m.TryLock(s.Driver, false))
	for range n {
		w := s.newWaiter()
		w.Prepare(nil, false)
		q, _ = m.resolve(s.Driver).arrive(false)
		q.add(w)
		all = append(all, w)
	}
	return q, all
}

// drain ends the holds of m's holder and of its waiters.
func (s *stage) drain(m *Mutex, waiters int) {
	for range waiters + 1 {
		m.Unlock(s.Driver)
		s.runCouriers()
	}
	require.Zero(s.t, m.State)
}

// woken takes a wake-up from w, and reports whether there was one.
func woken(w *waiter) bool {
	for range 100 { // a select that finds both ready takes either
		ctx := locktest.NewSendingContext()
		if w.Sleep(park.LimitOf(ctx, nil, new(park.Limit))) {
			return true
		}
	}
	return false
}

// withCores runs the rest of a test with that GOMAXPROCS.
func withCores(t *testing.T, n int) {
	t.Helper()
	if runtime.NumCPU() == 1 {
		t.Skip("nobody spins on one core")
	}
	before := runtime.GOMAXPROCS(n)
	park.CountCores()
	t.Cleanup(func() {
		runtime.GOMAXPROCS(before)
		park.CountCores()
	})
}

// reuse ends the queue of one Mutex by the calls in end, until a second Mutex gets the same queue.
func (s *stage) reuse(end func(first *Mutex, q *queue, w *waiter)) (first, second *Mutex, q *queue, all []*waiter) {
	if race.Enabled {
		s.t.Skip("queues are not reused")
	}
	for { // a pool may drop a queue
		first, second = new(Mutex), new(Mutex)
		before, waiters := s.queueUp(first, 1)
		end(first, before, waiters[0])
		q, all = s.queueUp(second, 2)
		if q == before {
			return first, second, q, all
		}
		s.drain(second, 2)
	}
}

func TestWhicheverCourierRunsFirstWakesTheHolderOnce(t *testing.T) {
	withCores(t, 8)
	for first := range 2 {
		s, m := newStage(t), new(Mutex)
		q, all := s.queueUp(m, 2)
		q.resetPolicy()
		m.Unlock(s.Driver)
		require.Equal(t, []*courier{&q.roaming, &q.timed}, s.sent)
		require.False(t, woken(all[0]), "the hand-off itself woke the holder")
		s.sent[first].run()
		require.True(t, woken(all[0]), "a courier lost its waiter")
		s.sent[1-first].run()
		require.False(t, woken(all[0]), "a waiter was woken twice")
		s.sent = nil
		s.drain(m, 1)
	}
}

func TestOnlyOneRoamingCourierIsOutAtOnce(t *testing.T) {
	withCores(t, 8)
	s, m := newStage(t), new(Mutex)
	q, all := s.queueUp(m, 100)
	for _, w := range all {
		m.Unlock(s.Driver)
		require.Len(t, s.sent, 2)
		require.Same(t, &q.roaming, s.sent[0])
		s.now += time.Millisecond
		s.sent[1].run()
		s.sent = s.sent[:1]
		require.True(t, woken(w))
	}
	s.drain(m, 0)
}

// To start a courier may mean to wake a thread, which is slow. A direct wake-up would have had to do that too.
func TestACourierTimesOnlyItsOwnWait(t *testing.T) {
	withCores(t, 8)
	s, m := newStage(t), new(Mutex)
	q, _ := s.queueUp(m, 2)
	q.resetPolicy()
	s.startCourier = func(c *courier) {
		if c != &q.near {
			require.Equal(t, s.now, c.sentAt)
		}
		s.sent = append(s.sent, c)
		s.now += time.Millisecond
	}
	m.Unlock(s.Driver)
	require.Equal(t, []*courier{&q.roaming, &q.timed}, s.sent)
	s.runCouriers()
	s.drain(m, 1)
}

// Any goroutine may unlock, so hand-offs can run ahead of the couriers.
func TestAHolderIsWokenDirectlyIfTheMailboxIsFull(t *testing.T) {
	s, m := newStage(t), new(Mutex)
	_, all := s.queueUp(m, 2)
	m.Unlock(s.Driver)
	m.Unlock(s.Driver)
	require.True(t, woken(all[1]))
	s.drain(m, 0)
	require.True(t, woken(all[0]))
}

func TestALateCourierDeliversButLeavesAnotherMutexAlone(t *testing.T) {
	withCores(t, 2)
	s := newStage(t)
	var late *waiter
	var couriers []*courier
	_, second, _, all := s.reuse(func(first *Mutex, q *queue, w *waiter) {
		q.resetPolicy()
		first.Unlock(s.Driver) // its couriers are to scout for a relay
		first.Unlock(s.Driver)
		late, couriers, s.sent = w, s.sent, nil
	})
	s.sent = couriers
	s.runCouriers()
	require.True(t, woken(late), "a courier lost its waiter")
	require.False(t, all[0].Awake(), "a courier roused the waiter of another Mutex")
	s.drain(second, 2)
}

func TestACallWithAStaleQueueDoesNotWaitForItsNewUsers(t *testing.T) {
	s := newStage(t)
	first, second, q, _ := s.reuse(func(first *Mutex, _ *queue, _ *waiter) { s.drain(first, 1) })
	require.True(t, q.guard.LockFor(second.address()))
	require.False(t, first.resolve(s.Driver).withdraw(q, s.newWaiter()))
	q.unlockGuard()
	s.drain(second, 2)
}

// So many Mutexes are stopped inside their guards that every bucket of the table has some.
func TestNoCallWaitsForTheUsersOfAnotherMutex(t *testing.T) {
	s := newStage(t)
	stopped := make([]Mutex, 4000)
	var queues []*queue
	for i := range stopped {
		q, _ := s.queueUp(&stopped[i], 1)
		require.True(t, q.guard.LockFor(stopped[i].address()))
		queues = append(queues, q)
	}
	var group locktest.Group
	group.Go(func() {
		for range 1000 {
			m := new(Mutex)
			s.queueUp(m, 3)
			s.drain(m, 3)
		}
	})
	group.Wait(t)
	for i, q := range queues {
		q.unlockGuard()
		s.drain(&stopped[i], 1)
	}
}

// A second wake-up in one hand-off would send the first goroutine behind every busy one.
func TestASpareCoreStartsARelayInWhichEachHandOffWakesTheNextWaiter(t *testing.T) {
	withCores(t, 2)
	for _, roamingRunsFirst := range []bool{false, true} {
		s, m := newStage(t), new(Mutex)
		q, all := s.queueUp(m, 20)
		q.resetPolicy()
		m.Unlock(s.Driver)
		if roamingRunsFirst {
			slices.Reverse(s.sent)
		}
		s.runCouriers()
		require.True(t, woken(all[0]))
		for i := 1; i < len(all)-1; i++ {
			require.True(t, all[i].Awake(), "waiter %d", i)
			require.True(t, woken(all[i]))
			require.False(t, all[i+1].Awake())
			m.Unlock(s.Driver)
			require.Empty(t, s.sent)
			require.False(t, woken(all[i]), "a spinning waiter got a second wake-up")
		}
		s.drain(m, 1)
	}
}

// With three waiters a hand-off also runs the algorithm's steps, and with one it does not.
func TestACondWakesNobodyWhileItHoldsItsGuard(t *testing.T) {
	for _, waiters := range []int{1, 3} {
		s, m, c := newStage(t), new(Mutex), new(Cond)
		started := 0
		s.startCourier = func(courier *courier) {
			started++
			require.Equal(t, new(park.Guard), &c.guard, "a courier started under the Cond's guard")
			courier.run()
		}
		q, _ := s.queueUp(m, waiters)
		q.resetPolicy()
		w := s.newWaiter()
		w.Prepare(nil, true)
		wait := newCondWait(m.resolve(s.Driver), false)
		wait.record = wait.lock.record().Later()
		c.begin(s.Driver, wait, w, parked)
		require.Positive(t, started, "Wait sent no courier")
		s.drain(m, waiters-1)

		started = 0
		c.Signal(s.Driver, false)
		require.Positive(t, started, "Signal sent no courier")
		require.True(t, woken(w))
		wait.record.Enter()
		s.drain(m, 0)
	}
}

func TestNobodySpinsOnOneCore(t *testing.T) {
	for cores, spins := range map[int]bool{1: false, 2: true} {
		t.Run("", func(t *testing.T) {
			withCores(t, cores)
			s, m := newStage(t), new(Mutex)
			require.True(t, m.TryLock(s.Driver, false))
			w := s.newWaiter()
			w.Prepare(nil, false)
			q, awake := m.resolve(s.Driver).arriveWith(w)
			require.Equal(t, spins, awake)
			q.add(w)
			s.drain(m, 1)
		})
	}
}

func TestTheProfileRestartsAQueueOnceAfterALongHold(t *testing.T) {
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(1))
	withCores(t, 8)
	s, m := newStage(t), new(Mutex)
	_, all := s.queueUp(m, 1000)
	restart := func() (restarted int) {
		s.now += 5 * time.Millisecond // every hold is long, as when a restart itself takes that long
		m.Unlock(s.Driver)
		for _, w := range all {
			if w.call.Listed() && w.Restarted() {
				restarted++
				w.Sleep(nil)
				w.GoToSleep()
			}
		}
		return restarted
	}
	require.Equal(t, 999, restart())
	require.Zero(t, restart()+restart()+restart())
	s.drain(m, 996)
}

func TestAMisalignedMutexNamesTheCause(t *testing.T) {
	if runtime.GOARCH != "amd64" || race.Enabled {
		t.Skip("other processors refuse a misaligned atomic operation themselves")
	}
	space := new([8]uint64)
	m, d := (*Mutex)(unsafe.Add(unsafe.Pointer(space), 4)), NewDriver(&lha.Spec)
	require.True(t, m.TryLock(d, false))
	defer m.Unlock(d)
	defer func() { require.Regexp(t, `^lha: mutex at address 0x\w+ is not aligned to 8 bytes$`, recover()) }()
	m.Acquire(d, nil)
}

func TestAWaiterFitsTwoCacheLines(t *testing.T) {
	require.LessOrEqual(t, unsafe.Sizeof(waiter{}), uintptr(128))
}
