package park

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// simulate feeds a policy a made-up clock, and returns the share of the time
// that it spent spinning.
func simulate(sleepCost, probe time.Duration, spinCost func(handoff int) time.Duration) float64 {
	var p SpinPolicy
	var now, spinTime time.Duration
	for handoff := 0; now < 3*time.Second; handoff++ {
		cost := sleepCost
		if p.Spins() {
			cost = spinCost(handoff)
			spinTime += cost
		}
		now += cost
		if p.untimed++; p.observe(now, 0, 16, false) {
			p.Probed(probe)
		}
	}
	return float64(spinTime) / float64(now)
}

func always(cost time.Duration) func(int) time.Duration {
	return func(int) time.Duration { return cost }
}

func TestWaitersSpinWhileThatIsFaster(t *testing.T) {
	require.Greater(t, simulate(6*time.Microsecond, 0, always(3*time.Microsecond)), 0.95)
}

func TestThePolicyRidesOutAHiccup(t *testing.T) {
	require.Greater(t, simulate(6*time.Microsecond, 0, func(handoff int) time.Duration {
		if handoff == 50_000 {
			return 4 * time.Millisecond
		}
		return 3 * time.Microsecond
	}), 0.95)
}

func TestThePolicySeldomTriesWhatIsSlower(t *testing.T) {
	require.Less(t, simulate(time.Microsecond, 0, always(2*time.Microsecond)), 0.05)
	require.Less(t, simulate(time.Microsecond, 0, always(20*time.Millisecond)), 0.05)
}

func TestWaitersNeverSpinWhileNoCoreIsFree(t *testing.T) {
	require.Zero(t, simulate(6*time.Microsecond, 20*time.Millisecond, always(3*time.Microsecond)))
}
