package locktest

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
)

// call is one call in the model.
type call struct {
	reads   bool
	managed bool            // its hold is that of a ticket or of Do, and cannot be downgraded
	entered <-chan struct{} // closed once it has the lock
	giveUp  func()          // nil if it cannot
	unlock  func()
}

// model is a first-come-first-served lock at its simplest, beside a real one.
type model struct {
	t                *testing.T
	mutex            fair.Mutex
	random           *rand.Rand
	holders, waiters []*call
}

// CheckAgainstModel makes random calls on m, one event at a time, with readers, tickets,
// Do and Downgrade if m has them. After each, just the calls that the model says must have
// the lock.
func CheckAgainstModel(t *testing.T, m fair.Mutex) {
	t.Helper()
	o := &model{t: t, mutex: m, random: rand.New(rand.NewPCG(Seed(t), 0))}
	for step := range Scale(3000) {
		switch choice := o.random.IntN(10); {
		case choice < 3+3*(step/100%2): // the queue grows and shrinks by turns
			o.arrive()
		case choice == 7:
			o.try()
		case choice == 8:
			o.giveUp()
		default:
			o.unlock()
		}
		o.compare()
	}
	for len(o.holders) > 0 {
		o.unlock()
		o.compare()
	}
}

func (o *model) admits(reads bool) bool { return len(o.holders) == 0 || reads && o.holders[0].reads }

func (o *model) compare() {
	for len(o.waiters) > 0 && o.admits(o.waiters[0].reads) {
		next := o.waiters[0]
		Until(o.t, "the call whose turn it is has entered", func() bool { return closed(next.entered) })
		o.holders, o.waiters = append(o.holders, next), o.waiters[1:]
	}
	counted(o.t, o.mutex)(len(o.waiters))
	require.False(o.t, slices.ContainsFunc(o.waiters, func(c *call) bool { return closed(c.entered) }), "a call entered out of turn")
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// side returns m, or its readers' side.
func (o *model) side() (m fair.Mutex, reads bool) {
	if rw, ok := o.mutex.(fair.RWMutex); ok && o.random.IntN(3) > 0 {
		return fair.ReadersOf(rw), true
	}
	return o.mutex, false
}

func (o *model) arrive() {
	m, reads := o.side()
	if m, ok := m.(fair.Doer); ok && o.random.IntN(3) == 0 {
		o.do(m)
		return
	}
	if m, ok := m.(fair.Shedder); ok && o.random.IntN(4) == 0 {
		o.tryReserve(m)
		return
	}
	if m, ok := m.(fair.Reserver); ok && o.random.IntN(2) == 0 {
		o.addTicket(m.Ticket(), reads)
		return
	}
	entered := make(chan struct{})
	c := &call{reads: reads, entered: entered, unlock: m.Unlock}
	o.waiters = append(o.waiters, c)
	if o.random.IntN(2) == 0 {
		go func() {
			m.Lock()
			close(entered)
		}()
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error, 1)
	c.giveUp = func() {
		cancel()
		require.ErrorIs(o.t, <-result, context.Canceled)
	}
	go func() {
		defer cancel()
		err := m.LockContext(ctx)
		result <- err
		if err == nil {
			close(entered)
		}
	}()
}

func (o *model) addTicket(ticket fair.Ticket, reads bool) {
	o.waiters = append(o.waiters, &call{reads: reads, managed: true, entered: ticket.Ready(), giveUp: ticket.Release, unlock: ticket.Release})
}

func (o *model) tryReserve(m fair.Shedder) {
	limit := max(0, len(o.waiters)-1+o.random.IntN(3))
	ticket := m.TryTicket(limit)
	require.Equal(o.t, len(o.holders) == 0 || len(o.waiters) < limit, ticket != nil, "a limit of %d with %d waiters", limit, len(o.waiters))
	if ticket != nil {
		o.addTicket(ticket, false)
	}
}

// do starts a call of DoContext, whose function holds the lock until the model unlocks.
func (o *model) do(m fair.Doer) {
	entered, leave, result := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	ctx, cancel := context.WithCancel(context.Background())
	o.waiters = append(o.waiters, &call{
		managed: true, entered: entered,
		giveUp: func() {
			cancel()
			require.ErrorIs(o.t, <-result, context.Canceled)
		},
		unlock: func() {
			cancel() // too late to matter
			close(leave)
			require.NoError(o.t, <-result)
		},
	})
	go func() {
		result <- m.DoContext(ctx, func() {
			close(entered)
			<-leave
		})
	}()
}

func (o *model) try() {
	m, reads := o.side()
	want := len(o.waiters) == 0 && o.admits(reads)
	require.Equal(o.t, want, m.TryLock())
	if want {
		o.holders = append(o.holders, &call{reads: reads, unlock: m.Unlock})
	}
}

func (o *model) giveUp() {
	if len(o.waiters) == 0 {
		return
	}
	i := o.random.IntN(1 + o.random.IntN(len(o.waiters))) // mostly near the front, where it matters
	if giveUp := o.waiters[i].giveUp; giveUp != nil {
		giveUp()
		o.waiters = slices.Delete(o.waiters, i, i+1)
	}
}

// unlock ends a hold, or sometimes downgrades it.
func (o *model) unlock() {
	if len(o.holders) == 0 {
		return
	}
	i := o.random.IntN(len(o.holders))
	c := o.holders[i]
	if m, ok := o.mutex.(fair.Downgrader); ok && !c.reads && !c.managed && o.random.IntN(2) == 0 {
		m.Downgrade()
		c.reads, c.unlock = true, m.RUnlock
		return
	}
	c.unlock()
	o.holders = slices.Delete(o.holders, i, i+1)
}
