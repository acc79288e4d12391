package park

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func asleep() *Waiter { return &Waiter{asleep: true, usual: true} }

// untilScout hands off to sleepers until a scout is due.
func untilScout(t *testing.T, r *Relay) {
	t.Helper()
	for handOffs, scout := 0, false; !scout; handOffs++ {
		var rouse bool
		rouse, scout = r.HandOff(asleep(), 1, 8)
		require.False(t, rouse, "a hand-off to a sleeper woke a second goroutine")
		require.LessOrEqual(t, handOffs, 2*mostGap)
	}
}

func TestOneScoutIsOutAtATime(t *testing.T) {
	var r Relay
	untilScout(t, &r)
	for range 3 * mostGap {
		_, scout := r.HandOff(asleep(), 1, 8)
		require.False(t, scout)
	}
	owner, _ := r.Arrive()
	require.EqualValues(t, 8, owner)
	untilScout(t, &r)
}

func TestALateScoutFindsNoFreeCore(t *testing.T) {
	var r Relay
	untilScout(t, &r)
	r.sent -= 2 * prompt
	_, isPrompt := r.Arrive()
	require.False(t, isPrompt)
}

func TestEachSpinInVainDoublesTheGap(t *testing.T) {
	var r Relay
	for gap := int32(leastGap); gap <= 2*mostGap; gap *= 2 {
		w := asleep()
		require.True(t, r.Rouse(w))
		r.GoToSleep(w)
		require.False(t, w.Awake())
		require.Equal(t, min(gap, mostGap), r.due)
	}
	require.Equal(t, longestGap, r.pause)
}

// relay hands off to awake waiters that seem to take so long each, until it ends.
func relay(r *Relay, each time.Duration) {
	for rouse := true; rouse; {
		r.began = now() - time.Duration(r.streak+1)*each
		rouse, _ = r.HandOff(&Waiter{asleep: false}, 1, 8)
	}
}

func TestARelayGivesItsCoreBackHoweverLongItsPassagesAre(t *testing.T) {
	for _, each := range []time.Duration{0, 2 * time.Microsecond, 100 * time.Microsecond} {
		r := Relay{pace: time.Hour, gap: mostGap}
		relay(&r, each)
		require.LessOrEqual(t, time.Duration(r.streak-clockEvery)*each, longestRelay)
		require.LessOrEqual(t, r.streak, int32(longestStreak))
		require.Zero(t, r.gap, "it has paid, so the next starts soon")
	}
}

func TestARelayThatIsSlowerThanOneCoreEndsEarly(t *testing.T) {
	r := Relay{pace: 2 * time.Microsecond, gap: 64}
	relay(&r, 4*time.Microsecond)
	require.LessOrEqual(t, r.streak, int32(fairTry))
	require.EqualValues(t, 64, r.gap)
}

// patientTries counts the waiters that spin for long, in so many tries whose relays take
// so long a hand-off.
func patientTries(r *Relay, tries int, each time.Duration) (patient int) {
	for range tries {
		r.startGap(now())
		r.resting = false
		w := asleep()
		r.Rouse(w)
		if w.spins > leastSpins {
			patient++
		}
		relay(r, each)
	}
	return patient
}

func TestWaitersSpinForLongOnlyWhileThatGains(t *testing.T) {
	const tries, pace = 20 * patientEvery, 100 * time.Microsecond
	r := Relay{pace: pace}
	require.Equal(t, patientGaps+tries/patientEvery, patientTries(&r, tries, pace), "as beside holds that only sleep")
	require.Greater(t, patientTries(&r, tries, pace/2), tries/2)
}
