package mutex

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// simulate feeds a pacer a made-up clock, and returns the share of the time
// that it spent eager.
func simulate(lazyCost time.Duration, eagerCost func(handoff int) time.Duration) float64 {
	var p pacer
	var now, eagerTime time.Duration
	eager := false
	for handoff := 0; now < 3*time.Second; handoff++ {
		cost := lazyCost
		if eager {
			cost = eagerCost(handoff)
			eagerTime += cost
		}
		now += cost
		p.untimed++
		eager = p.decide(now, eager, false)
	}
	return float64(eagerTime) / float64(now)
}

func steady(cost time.Duration) func(int) time.Duration {
	return func(int) time.Duration { return cost }
}

func TestThePacerStaysEagerWhileThatIsFaster(t *testing.T) {
	require.Greater(t, simulate(6*time.Microsecond, steady(3*time.Microsecond)), 0.95)
}

func TestThePacerRidesOutAHiccup(t *testing.T) {
	require.Greater(t, simulate(6*time.Microsecond, func(handoff int) time.Duration {
		if handoff == 50_000 {
			return 4 * time.Millisecond
		}
		return 3 * time.Microsecond
	}), 0.95)
}

func TestThePacerSeldomTriesWhatIsSlower(t *testing.T) {
	require.Less(t, simulate(time.Microsecond, steady(2*time.Microsecond)), 0.05)
	require.Less(t, simulate(time.Microsecond, steady(20*time.Millisecond)), 0.05)
}
