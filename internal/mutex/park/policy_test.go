package park

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// trial is a Policy with a clock that the test moves.
type trial struct {
	Policy
	now time.Duration
}

func newTrial(t *testing.T, numCores int32) *trial {
	t.Helper()
	before := cores.Swap(numCores)
	t.Cleanup(func() { cores.Store(before) })
	return &trial{now: time.Second}
}

func (p *trial) clock() time.Duration { return p.now }

// plan is how a hand-off wakes a sleeper.
type plan struct{ couriers, timed bool }

var direct, byCouriers, byTimedCouriers = plan{}, plan{couriers: true}, plan{couriers: true, timed: true}

// handOffs makes n hand-offs to sleepers, so long apart, and counts their plans. Each
// timed courier waits for delay.
func (p *trial) handOffs(n int, pace, delay time.Duration) map[plan]int {
	plans := map[plan]int{}
	for range n {
		p.now += pace
		couriers, timed := p.ToSleeper(5, p.clock)
		plans[plan{couriers, timed}]++
		if timed {
			p.CourierRan(delay)
		}
	}
	return plans
}

// scout hands off until a courier may start a relay, and reports whether one did.
func (p *trial) scout(pace, delay time.Duration) bool {
	p.StartRelay(time.Hour) // any earlier scout comes too late
	for range 100_000 {
		p.handOffs(1, pace, 0)
		if p.state == scouting {
			return p.StartRelay(delay)
		}
	}
	return false
}

// relay hands off to spinners, so long apart, and returns the time until it is stopped.
func (p *trial) relay(pace time.Duration) (lasted time.Duration) {
	for p.ToSpinner(5, p.clock) {
		p.now += pace
		lasted += pace
	}
	return lasted
}

const settle = 2 * maxQuickWakeUps * handOffsPerReview

func TestCouriersAreOnJustWhileADirectWakeUpWouldBeSlow(t *testing.T) {
	p := newTrial(t, 32)
	for range 2 {
		slow := p.handOffs(settle, 60*time.Microsecond, 60*time.Microsecond)
		require.LessOrEqual(t, slow[direct], 2*handOffsPerReview, "couriers were slow to start")
		p.handOffs(settle, time.Microsecond, 60*time.Microsecond)
		require.Equal(t, map[plan]int{byCouriers: 310, byTimedCouriers: 10}, p.handOffs(320, time.Microsecond, 60*time.Microsecond))

		p.handOffs(settle, time.Microsecond, time.Microsecond)
		require.Zero(t, p.handOffs(settle, time.Microsecond, time.Microsecond)[byCouriers])
	}
}

// With a Cond, most hand-offs come from a waker that goes to sleep at once.
func TestCouriersStayOnIfOnlyAFewWakersGoOnWorking(t *testing.T) {
	p := newTrial(t, 32)
	for range 10 {
		require.Zero(t, p.handOffs(handOffsPerReview, time.Microsecond, 60*time.Microsecond)[direct])
		require.Zero(t, p.handOffs(20*handOffsPerReview, time.Microsecond, 0)[direct])
	}
}

func TestSlowHandOffsAreReviewedByTime(t *testing.T) {
	p := newTrial(t, 2)
	p.handOffs(settle, timePerReview/2, slowWakeUp+1)
	require.Equal(t, map[plan]int{byCouriers: 50, byTimedCouriers: 50}, p.handOffs(100, timePerReview/2, slowWakeUp+1))
}

func TestOnlyAPromptCourierStartsARelay(t *testing.T) {
	require.True(t, newTrial(t, 32).scout(time.Microsecond, maxScoutDelay))
	require.False(t, newTrial(t, 32).scout(time.Microsecond, 2*maxScoutDelay))
}

// An idle core needs tens of microseconds to wake, and hand-offs go on meanwhile.
func TestAScoutMayArriveSeveralReviewsAfterItWasSent(t *testing.T) {
	p := newTrial(t, 2)
	for p.state != scouting {
		p.handOffs(1, time.Microsecond, 0)
	}
	for range 10 {
		p.BackOff(p.now) // so that no later review sends another
	}
	p.handOffs(4*handOffsPerReview, time.Microsecond, 0)
	require.True(t, p.StartRelay(4*handOffsPerReview*time.Microsecond))
	require.False(t, p.StartRelay(0), "one scout starts one relay")
}

func TestVeryQuickHandOffsGetNoRelay(t *testing.T) {
	p := newTrial(t, 2)
	p.handOffs(settle, minRelayPace/2, 0)
	require.False(t, p.scout(minRelayPace/2, 0))
}

func TestCouriersRuleOutARelayOnMoreThanTwoCores(t *testing.T) {
	for numCores, relays := range map[int32]bool{2: true, 3: false} {
		p := newTrial(t, numCores)
		p.handOffs(settle, 60*time.Microsecond, 60*time.Microsecond)
		require.Equal(t, relays, p.relay(time.Microsecond) > 0, "%d cores", numCores)
	}
}

func TestARelayGivesItsCoreBackHoweverLongItsHoldsAre(t *testing.T) {
	for _, pace := range []time.Duration{time.Microsecond, 30 * time.Microsecond} {
		p := newTrial(t, 2)
		p.handOffs(settle, 2*pace, 0)
		require.True(t, p.scout(2*pace, 0))
		require.InDelta(t, maxRelayTime, p.relay(pace), float64((handOffsPerRelayReview+1)*pace))
		require.False(t, p.FirstMaySpin(p.clock))

		p.handOffs(1, 2*pace, 0)
		require.True(t, p.StartRelay(0), "it has paid, so the next starts before the second core falls asleep")
	}
}

// Each hand-off of a relay moves the lock to the other thread.
func TestARelayEndsOnTheThreadWhereItBegan(t *testing.T) {
	for pace := 100 * time.Nanosecond; pace < maxRelayTime; pace += pace / 3 { // some relays pay, and some end early
		p := newTrial(t, 2)
		p.handOffs(settle, 4*time.Microsecond, 0)
		require.True(t, p.scout(4*time.Microsecond, 0))
		handOffs := p.relay(pace)/pace + 1
		require.Zero(t, handOffs%2, "%d hand-offs, %v apart", handOffs, pace)
	}
}

// machine gives the time from one hand-off to the next, while so many goroutines take turns.
type machine struct {
	goroutines int
	warm       time.Duration // on one core
	relay      time.Duration
	cold       time.Duration // on one core, to a goroutine whose last turn was in a relay
}

// shareOfRelays runs on m for 0.2 s, and returns the share of that time that relays took.
func (p *trial) shareOfRelays(m machine) float64 {
	start, inRelays := p.now, time.Duration(0)
	inLastRelay := make([]bool, m.goroutines)
	awake := false
	for turn := 0; p.now-start < 200*time.Millisecond; turn++ {
		wasInRelay := inLastRelay[turn%m.goroutines]
		inLastRelay[turn%m.goroutines] = awake
		if awake {
			p.now += m.relay
			inRelays += m.relay
			awake = p.ToSpinner(m.goroutines-1, p.clock)
			continue
		}
		if wasInRelay {
			p.now += m.cold
		} else {
			p.now += m.warm
		}
		p.ToSleeper(m.goroutines-1, p.clock)
		awake = p.StartRelay(0)
	}
	return float64(inRelays) / float64(p.now-start)
}

// Relays that follow each other never show how fast one core would be, and nor do the
// first hand-offs after one. Each case begins with slow hand-offs, for which relays pay.
func TestRelaysGoOnOnlyWhileTheyBeatOneCoreWithWarmCaches(t *testing.T) {
	const ns = time.Nanosecond
	for _, c := range []struct {
		name string
		machine
		pays bool
	}{
		{"cores that are far apart", machine{warm: 1050 * ns, relay: 1650 * ns, cold: 2200 * ns}, false},
		{"a gain too small for a second core", machine{warm: 1900 * ns, relay: 1850 * ns, cold: 2300 * ns}, false},
		{"very quick hand-offs", machine{warm: 200 * ns, relay: 400 * ns, cold: 350 * ns}, false},
		{"cores that share a cache", machine{warm: 1500 * ns, relay: 900 * ns, cold: 1800 * ns}, true},
		{"slow hand-offs", machine{warm: 8000 * ns, relay: 4500 * ns, cold: 9000 * ns}, true},
	} {
		for _, c.goroutines = range []int{4, 40, 400} {
			t.Run(fmt.Sprint(c.name, "/", c.goroutines), func(t *testing.T) {
				p := newTrial(t, 2)
				p.shareOfRelays(machine{goroutines: c.goroutines, warm: 20_000 * ns, relay: 10_000 * ns, cold: 20_000 * ns})
				share := p.shareOfRelays(c.machine)
				if c.pays {
					require.Greater(t, share, 0.75, "relays pay, but were stopped")
				} else {
					require.Less(t, share, 0.33, "relays lose, but went on")
				}
			})
		}
	}
}

// A relay of a few long holds often fails to pay by chance.
func TestSlowHandOffsDoNotWaitForWarmCaches(t *testing.T) {
	const pace = 50 * time.Microsecond
	p := newTrial(t, 2)
	p.handOffs(settle, pace, 0)
	require.True(t, p.scout(pace, 0))
	p.relay(pace / 2) // this one pays, which ends any delay
	require.True(t, p.scout(pace, 0))
	p.relay(pace)
	p.handOffs(1, pace, 0)
	require.True(t, p.StartRelay(0))
}

func TestARelayThatIsSlowerThanOneCoreEndsEarly(t *testing.T) {
	p := newTrial(t, 2)
	p.handOffs(settle, time.Microsecond, 0)
	require.True(t, p.scout(time.Microsecond, 0))
	require.LessOrEqual(t, p.relay(2*time.Microsecond), handOffsPerReview*2*time.Microsecond)
}

func TestEachSpinInVainDoublesTheDelay(t *testing.T) {
	p := newTrial(t, 2)
	for delay := minTryDelay; delay < 4*maxTryDelay; delay *= 2 {
		p.BackOff(p.now)
		p.now += min(delay, maxTryDelay) - 1
		require.False(t, p.FirstMaySpin(p.clock))
		p.now++
		require.True(t, p.FirstMaySpin(p.clock))
	}
}

func TestAFirstWaiterWhoseSpinPaysEndsTheDelay(t *testing.T) {
	p := newTrial(t, 2)
	p.BackOff(p.now)
	require.False(t, p.FirstMaySpin(p.clock))
	p.ToSpinner(0, p.clock)
	require.True(t, p.FirstMaySpin(p.clock))
}

// With three goroutines on two cores, a relay empties the queue and then dies.
func TestARelayThatSoonDiesHasNotPaidForEmptyingTheQueue(t *testing.T) {
	const pace, runTime = 2 * time.Microsecond, 100 * maxTryDelay
	p := newTrial(t, 2)
	relays := 0
	for end := p.now + runTime; p.now < end; p.now += pace {
		p.ToSleeper(1, p.clock)
		if p.StartRelay(0) {
			relays++
			p.ToSpinner(1, p.clock)
			p.ToSpinner(0, p.clock)
		}
	}
	require.InDelta(t, 100, relays, 10, "about one try is due in each maxTryDelay")
}

func TestAStoppedClockTimesNoCourierAndEndsSpinning(t *testing.T) {
	p := newTrial(t, 2)
	p.now = Stopped
	require.Zero(t, p.handOffs(settle, 0, 0)[byTimedCouriers])
	p.BackOff(Stopped)
	require.False(t, p.FirstMaySpin(p.clock))
}

func TestProfilingTakesABoundedShareOfTheTime(t *testing.T) {
	const waiters, restartTakes, hold = 100_000, time.Second, 300 * time.Millisecond
	var timer HoldTimer
	now, restarting := time.Second, time.Duration(0)
	timer.StartHold(now)
	for range 1000 {
		now += hold
		if _, restart := timer.EndHold(waiters, now); restart {
			now += restartTakes
			restarting += restartTakes
			timer.Restarted(now)
		}
	}
	require.Positive(t, restarting)
	require.Less(t, restarting, now/pauseFactor)
}
