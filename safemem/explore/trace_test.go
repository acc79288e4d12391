package explore_test

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// rewriter breaks if its flag flickers while it is written with its own value.
func rewriter(name string) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		flag := mem.Bit(safemem.Safe, name)
		flag.Store(true)
		return lockOf(func(p int) {
			for p == 1 && flag.Load() {
				continue
			}
		}, func(p int) {
			if p == 0 {
				flag.Store(true)
			}
		})
	}
}

var onFlicker = explore.Config{Memory: explore.Flickering, Properties: explore.Exclusion}

func TestTheTimelineMarksFlickeredReads(t *testing.T) {
	require.Equal(t, `step  thread 0             thread 1                             at
   1  calls Lock; ENTERS                                        locks_test.go:22
   2  calls Unlock                                              locks_test.go:23
   3  begins flag := 1                                          trace_test.go:26
   4                       calls Lock                           locks_test.go:22
   5                       reads flag = 0 (flickered); ENTERS   trace_test.go:21
   6  ends flag := 1                                            trace_test.go:26
   7  calls Lock; ENTERS                                        locks_test.go:22
`, check(t, rewriter("flag"), onFlicker).Trace.String())
}

func TestEveryKindOfStepNamesItsLine(t *testing.T) {
	for _, c := range []testCase{
		{stubborn, explore.Config{Memory: explore.StoreBuffers}},
		{courteous, explore.Config{Memory: explore.StoreBuffers}},
		{badRecovery, explore.Config{Failures: true}},
	} {
		for _, line := range strings.Split(strings.TrimSpace(check(t, c.lock, c.config).Trace.String()), "\n")[1:] {
			require.Regexp(t, `^----|_test\.go:\d+$`, line)
		}
	}
}

func TestAResultGivesItsScope(t *testing.T) {
	locktest.SkipIfSlow(t)
	text := check(t, peterson, explore.Config{Properties: explore.Exclusion | explore.BoundedOvertaking, Bound: 1}).String()
	require.Regexp(t, `^holds \(\d+ states\)
  scope: 2 threads, any number of passages, atomic memory
  properties: exclusion, bounded overtaking \(bound 1\)
  note: Safe and other non-atomic registers were checked as atomic; .*
  assumes: .* 512 turns .* \(locks_test.go:\d+\).* 512 passages .* 64 turns of each two .* keep all state in fields.*
  assumes: threads share nothing but registers: .*
  assumes: neither the clock nor a random number .*$`, text)

	text = check(t, ticket, explore.Config{Search: explore.Schedules}).String()
	require.Contains(t, text, "up to 1 passage each")
	require.Contains(t, text, "assumes: a thread in Await is blocked")
	require.NotContains(t, text, "note:", "all its registers are atomic")
	require.NotContains(t, check(t, rewriter("flag"), onFlicker).String(), "note:")
}

func TestNamesStayTextInSVG(t *testing.T) {
	for name, want := range map[string]string{
		`</text><script a="b">&`: `</text><script a="b">&`,
		"two\nlines\x00\xff":     `"two\nlines\x00\xff"`,
	} {
		var picture struct {
			Texts   []string `xml:"text"`
			Scripts []string `xml:"script"`
		}
		require.NoError(t, xml.Unmarshal([]byte(check(t, rewriter(name), onFlicker).Trace.SVG()), &picture))
		require.Contains(t, picture.Texts, "reads "+want+" = 0 (flickered); ENTERS")
		require.Empty(t, picture.Scripts)
	}
}

func TestAReplayOfAHarmlessRunIsIncomplete(t *testing.T) {
	// The second spins unfairly: thread 0 stays in the critical section.
	for _, schedule := range []string{"0 0 1", "0 0 0 0 1 1 1 loop 1 1"} {
		result, err := explore.Replay(peterson, explore.Config{Properties: correct}, schedule)
		require.NoError(t, err)
		require.Equal(t, explore.Incomplete, result.Verdict)
	}
}

func TestABadScheduleIsAnError(t *testing.T) {
	for schedule, cause := range map[string]string{
		"":       "ends before it has begun",
		"0 loop": "ends before it has begun",
		"0 2":    `"2" in the schedule is no move of 2 threads`,
		"0 -1":   `"-1" in the schedule`,
		"0 0f":   `move 2, "0f", is not possible`,
	} {
		_, err := explore.Replay(peterson, explore.Config{}, schedule)
		require.ErrorContains(t, err, cause)
	}
}
