package semaphore_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

const threads, releaser, newcomer, older, younger = 4096, 0, 1, 4095, 300

// released returns a semaphore just after a V that found two threads blocked.
func released(t *testing.T, newSemaphore semaphore.Maker) semaphore.Semaphore {
	t.Helper()
	s := newSemaphore(nil, "s", threads)
	require.True(t, s.P(releaser))
	for range 2 { // asking again changes nothing
		require.False(t, s.P(older))
		require.False(t, s.P(younger))
	}
	s.V(releaser)
	return s
}

func TestEachKindLetsDifferentThreadsTakeAReleasedPermit(t *testing.T) {
	for kind, c := range map[string]struct {
		maker semaphore.Maker
		want  []int
	}{
		"weak":     {semaphore.MakeWeak, []int{releaser, newcomer, older, younger}},
		"polite":   {semaphore.MakePolite, []int{newcomer, older, younger}},
		"buffered": {semaphore.MakeBuffered, []int{younger}},
		"strong":   {semaphore.MakeStrong, []int{older}},
	} {
		var takers []int
		for _, p := range []int{releaser, newcomer, older, younger} {
			s := released(t, c.maker)
			if s.P(p) {
				takers = append(takers, p)
				require.False(t, s.P(5), "%s gave out one permit twice", kind)
			}
		}
		require.Equal(t, c.want, takers, kind)
	}
}

func TestAPoliteReleaserMayTakeThePermitAfterNext(t *testing.T) {
	s := released(t, semaphore.MakePolite)
	require.False(t, s.P(releaser))
	require.True(t, s.P(older))
	s.V(older)
	require.True(t, s.P(releaser))
}

func TestStrongServesAllInOrderOfBlocking(t *testing.T) {
	s := semaphore.MakeStrong(nil, "s", threads)
	order := rand.New(rand.NewPCG(1, 1)).Perm(threads)
	require.True(t, s.P(0))
	for _, p := range order {
		require.False(t, s.P(p))
	}
	for range 3 {
		for _, p := range order {
			s.V(p)
			require.True(t, s.P(p))
			require.False(t, s.P(p))
		}
	}
}

func TestBufferedServesEveryBlockedThreadButInNoOrderOfArrival(t *testing.T) {
	s := semaphore.MakeBuffered(nil, "s", threads)
	require.True(t, s.P(0))
	for p := threads - 1; p >= 0; p-- {
		require.False(t, s.P(p))
	}
	for p := range threads - 1 {
		s.V(p)
		require.False(t, s.P(threads-1), "the first to block")
		require.True(t, s.P(p))
	}
	s.V(0)
	require.True(t, s.P(threads-1))
}

// staged has one thread block the two others on a buffered semaphore, and release it. It
// panics if the permit goes to the wanted thread.
type staged struct {
	mem    *safemem.Memory
	wanted int
	s      semaphore.Semaphore
}

func (l *staged) Locker(int) sync.Locker { return l }
func (l *staged) Unlock()                {}

func (l *staged) Lock() {
	for p := range 3 {
		l.s.P(p)
	}
	l.s.V(0)
	if l.s.P(l.wanted) {
		panic(fmt.Sprint("picked ", l.wanted))
	}
}

func TestTheExplorerTriesEveryPickOfBuffered(t *testing.T) {
	for _, search := range []explore.Search{explore.Exhaustive, explore.Schedules} {
		for wanted := 1; wanted <= 2; wanted++ {
			result, err := explore.Check(func(mem *safemem.Memory, _ int) *staged {
				return &staged{mem, wanted, semaphore.MakeBuffered(mem, "s", 3)}
			}, explore.Config{Threads: 1, Passages: 1, Search: search})
			require.NoError(t, err)
			require.Contains(t, result.Reason, fmt.Sprint("picked ", wanted))
		}
	}
}
