package semaphore_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
)

const releaser, newcomer, older, younger = 0, 1, 7, 3

// released returns a semaphore just after a V that found two threads blocked.
func released(t *testing.T, kind semaphore.Kind) *semaphore.Semaphore {
	t.Helper()
	s := semaphore.New(nil, kind, "s", 1)
	require.True(t, s.P(releaser))
	for range 2 { // asking again changes nothing
		require.False(t, s.P(older))
		require.False(t, s.P(younger))
	}
	s.V(releaser)
	return &s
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
	s := semaphore.New(nil, semaphore.Strong, "s", 0)
	order := []int{5, 2, 7, 0, 3, 6, 1, 4}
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
		s := semaphore.New(nil, kind, "s", 2)
		s.V(0)
		for range 3 {
			require.True(t, s.P(0))
		}
		require.False(t, s.P(0))
	}
}
