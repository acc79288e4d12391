package semaphore_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
)

const threads, releaser, newcomer, older, younger = 4096, 0, 1, 4095, 300

// released returns a semaphore just after a V that found two threads blocked.
func released(t *testing.T, kind semaphore.Kind) *semaphore.Semaphore {
	t.Helper()
	s := semaphore.New(nil, kind, "s", threads, 1)
	require.True(t, s.P(releaser))
	for range 2 { // asking again changes nothing
		require.False(t, s.P(older))
		require.False(t, s.P(younger))
	}
	s.V(releaser)
	return s
}

func TestEachKindLetsDifferentThreadsTakeAReleasedPermit(t *testing.T) {
	for kind, want := range map[semaphore.Kind][]int{
		semaphore.Weak:     {releaser, newcomer, older, younger},
		semaphore.Polite:   {newcomer, older, younger},
		semaphore.Buffered: {younger},
		semaphore.Strong:   {older},
	} {
		var takers []int
		for _, p := range []int{releaser, newcomer, older, younger} {
			if s := released(t, kind); s.P(p) {
				takers = append(takers, p)
				require.False(t, s.P(5), "kind %d gave out one permit twice", kind)
			}
		}
		require.Equal(t, want, takers, "kind %d", kind)
	}
}

func TestAPoliteReleaserMayTakeThePermitAfterNext(t *testing.T) {
	s := released(t, semaphore.Polite)
	require.False(t, s.P(releaser))
	require.True(t, s.P(older))
	s.V(older)
	require.True(t, s.P(releaser))
}

func TestStrongServesAllInOrderOfBlocking(t *testing.T) {
	s := semaphore.New(nil, semaphore.Strong, "s", threads, 0)
	order := rand.New(rand.NewPCG(1, 1)).Perm(threads)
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

func TestEveryKindCountsPermits(t *testing.T) {
	for kind := range semaphore.Strong + 1 {
		s := semaphore.New(nil, kind, "s", threads, 2)
		s.V(0)
		for range 3 {
			require.True(t, s.P(0))
		}
		require.False(t, s.P(0))
	}
}

func TestBufferedServesEveryBlockedThreadButInNoOrderOfArrival(t *testing.T) {
	s := semaphore.New(nil, semaphore.Buffered, "s", threads, 0)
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
