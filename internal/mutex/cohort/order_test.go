package cohort

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/lha"
)

// settle does what is due, and returns the call that gets the lock, if any.
func settle(o *Order[int]) (granted *Call[int]) {
	for {
		if c := o.Grant(); c != nil {
			granted = c
			continue
		}
		step, due := o.NextStep()
		if !due {
			return granted
		}
		o.EndStep(step, step.Run())
	}
}

func burst(t *testing.T, calls int) *Order[int] {
	t.Helper()
	o := new(Order[int])
	o.Init(&lha.Spec, nil, Config{Alone: 3, Largest: 4, Rounds: 1})
	o.Begin(Holders{Writer: true})
	for i := range calls {
		c := &Call[int]{Caller: i}
		if o.Add(c) {
			require.Nil(t, settle(o))
		}
		require.True(t, i == 0 || c.seat != noSeat, "call %d was left to be visited again", i)
	}
	return o
}

func TestABurstOfCallsIsSeatedAsItComesAndServedInOrder(t *testing.T) {
	const calls = 1000
	o := burst(t, calls)
	for i := range calls {
		require.True(t, o.Release(false))
		require.Equal(t, i, settle(o).Caller)
	}
	require.Equal(t, Holders{Writer: true}, o.End())
	require.Nil(t, settle(o))
	require.True(t, o.Idle())
}

func TestASteadyQueueKeepsRunningTheAlgorithm(t *testing.T) {
	const calls, rounds = 50, 20
	o := burst(t, calls)
	passages := 0
	for range calls * rounds {
		c := o.PassOn(false)
		if c == nil {
			passages++
			require.True(t, o.Release(false))
			c = settle(o)
		}
		if o.Add(c) {
			require.Nil(t, settle(o))
		}
	}
	require.GreaterOrEqual(t, passages, rounds/2)
	require.LessOrEqual(t, passages, rounds+3)
}
