package locktest

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
)

func doneContextNeverAcquires(t *testing.T, m fair.Mutex) {
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	expired, stop := context.WithDeadline(context.Background(), time.Unix(0, 0))
	defer stop()
	require.ErrorIs(t, m.LockContext(cancelled), context.Canceled)
	require.ErrorIs(t, m.LockContext(expired), context.DeadlineExceeded)

	require.NoError(t, m.LockContext(context.Background()))
	brief, end := context.WithTimeout(context.Background(), time.Millisecond)
	defer end()
	require.ErrorIs(t, m.LockContext(brief), context.DeadlineExceeded)
	m.Unlock()
}

// queue is a held Mutex with staged calls of LockContext.
type queue struct {
	group   Group
	cancels []context.CancelFunc
	results []chan error
	served  []int
}

func stageQueue(t *testing.T, m fair.Mutex, n int) *queue {
	t.Helper()
	q := new(queue)
	m.Lock()
	for id := range n {
		ctx, cancel := context.WithCancel(context.Background())
		t.Cleanup(cancel)
		result := make(chan error, 1)
		q.cancels, q.results = append(q.cancels, cancel), append(q.results, result)
		q.group.Go(func() {
			err := m.LockContext(ctx)
			if err == nil {
				q.served = append(q.served, id)
				m.Unlock()
			}
			result <- err
		})
		counted(t, m)(id + 1)
	}
	return q
}

// requireServed checks that all but the quitters got the lock, in order if that
// is promised.
func (s MutexSuite) requireServed(t *testing.T, q *queue, quitters ...int) {
	t.Helper()
	q.group.Wait(t)
	var want []int
	for id := range q.results {
		if !slices.Contains(quitters, id) {
			want = append(want, id)
		}
	}
	if s.Order != fair.FCFS {
		slices.Sort(q.served)
	}
	require.Equal(t, want, q.served)
}

func (s MutexSuite) cancelsAtAnyPlace(t *testing.T, m fair.Mutex) {
	const n = 7
	cases := [][]int{{0, 1, 2, 3}, {6, 5, 4}, {5, 4, 6}, {0, 2, 4, 6}, {3, 0, 5, 1, 6, 2, 4}}
	for id := range n {
		cases = append(cases, []int{id})
	}
	for _, quitters := range cases {
		q := stageQueue(t, m, n)
		for i, id := range quitters {
			q.cancels[id]()
			require.ErrorIs(t, <-q.results[id], context.Canceled)
			require.Equal(t, n-i-1, m.Waiters())
		}
		m.Unlock()
		s.requireServed(t, q, quitters...)
		requireIdle(t, m)
	}
}

func cancelBeforeUnlockNeverAcquires(t *testing.T, m fair.Mutex) {
	for range Scale(50) {
		q := stageQueue(t, m, 1)
		q.cancels[0]()
		m.Unlock()
		require.ErrorIs(t, <-q.results[0], context.Canceled)
		requireIdle(t, m)
	}
}

func (s MutexSuite) cancelRacesWithHandOff(t *testing.T, m fair.Mutex) {
	const n = 6
	for i := range Scale(120) {
		q, racer := stageQueue(t, m, n), i%n
		q.group.Go(q.cancels[racer])
		m.Unlock()
		if err := <-q.results[racer]; err == nil {
			s.requireServed(t, q)
		} else {
			assert.ErrorIs(t, err, context.Canceled)
			s.requireServed(t, q, racer)
		}
	}
}

// nosyContext notes whether its code ever runs while its caller holds a lock.
type nosyContext struct {
	context.Context
	lock      fair.Mutex
	waited    atomic.Bool   // the caller has its place
	unlocked  chan struct{} // closed once only the caller can hold the lock
	foundHeld atomic.Bool
}

func (c *nosyContext) look() {
	if !c.waited.Load() {
		return
	}
	<-c.unlocked
	if c.lock.TryLock() {
		c.lock.Unlock()
	} else {
		c.foundHeld.Store(true)
	}
}

func (c *nosyContext) Err() error {
	c.look()
	return c.Context.Err()
}

func (c *nosyContext) Done() <-chan struct{} {
	c.look()
	return c.Context.Done()
}

// CheckContextMayUseTheLock has waiter's LockContext wait behind holder, a way to the same
// lock that excludes it. The context's methods must never find the lock held by that call.
func CheckContextMayUseTheLock(t *testing.T, holder, waiter fair.Mutex) {
	t.Helper()
	for _, cancelled := range []bool{false, true} {
		inner, cancel := context.WithCancel(context.Background())
		ctx := &nosyContext{Context: inner, lock: holder, unlocked: make(chan struct{})}
		var group Group
		holder.Lock()
		group.Go(func() {
			err := waiter.LockContext(ctx)
			if assert.Equal(t, cancelled, err != nil) && !cancelled {
				waiter.Unlock()
			}
		})
		counted(t, holder)(1)
		ctx.waited.Store(true)
		if cancelled {
			cancel()
		}
		holder.Unlock()
		close(ctx.unlocked)
		group.Wait(t)
		cancel()
		require.False(t, ctx.foundHeld.Load(), "the context's code ran under the lock")
	}
}

// FaultyContext ends its goroutine, by calling Fail, in one call of one of its methods.
type FaultyContext struct {
	context.Context
	Countdown int // so many calls succeed first
	Fail      func()
}

func (c *FaultyContext) count() {
	c.Countdown--
	if c.Countdown == -1 {
		c.Fail()
	}
}

// Done implements context.Context.
func (c *FaultyContext) Done() <-chan struct{} {
	c.count()
	return c.Context.Done()
}

// Err implements context.Context. It is always nil, so that calls go on to wait.
func (c *FaultyContext) Err() error {
	c.count()
	return nil
}

// EachFault calls wait with contexts that panic or call runtime.Goexit, in each call of their
// methods in turn. Their Done channels are closed. after runs when each wait has ended.
func EachFault(t *testing.T, wait func(context.Context), after func()) {
	t.Helper()
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	for _, fail := range []func(){runtime.Goexit, func() { panic("a faulty context") }} {
		for countdown, returned := 0, false; !returned; countdown++ {
			var group Group
			group.Go(func() {
				defer func() { assert.Contains(t, []any{nil, "a faulty context"}, recover()) }()
				wait(&FaultyContext{ended, countdown, fail})
				returned = true
			})
			group.Wait(t)
			require.False(t, returned && countdown == 0, "the context was not used")
			after()
		}
	}
}

// SendingContext is a context whose Done channel is sent to once, and not closed.
type SendingContext struct {
	context.Context
	done chan struct{}
}

// NewSendingContext returns one whose channel has its value already.
func NewSendingContext() SendingContext {
	c := SendingContext{context.Background(), make(chan struct{}, 1)}
	c.done <- struct{}{}
	return c
}

// Done implements context.Context.
func (c SendingContext) Done() <-chan struct{} { return c.done }

// CheckFaultyContexts tries faulty contexts on every way in which m can wait with one.
func CheckFaultyContexts(t *testing.T, m fair.Mutex) {
	t.Helper()
	waits := []func(context.Context) error{m.LockContext}
	if m, ok := m.(fair.RWMutex); ok {
		waits = append(waits, m.RLockContext)
	}
	if m, ok := m.(fair.Reserver); ok {
		waits = append(waits, func(ctx context.Context) error { return m.Ticket().Wait(ctx) })
	}
	if m, ok := m.(fair.Doer); ok {
		waits = append(waits, func(ctx context.Context) error {
			return m.DoContext(ctx, func() { t.Error("the function ran without the lock") })
		})
	}
	m.Lock()
	for _, wait := range waits {
		EachFault(t, func(ctx context.Context) { assert.Error(t, wait(ctx)) }, func() { require.Zero(t, m.Waiters()) })
		require.ErrorIs(t, wait(NewSendingContext()), context.Canceled)
		require.Zero(t, m.Waiters())
	}
	m.Unlock()
}
