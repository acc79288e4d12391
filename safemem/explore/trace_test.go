package explore_test

import (
	"encoding/xml"
	"testing"

	"github.com/stretchr/testify/require"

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
	require.Equal(t, `step  thread 0             thread 1
   1  calls Lock; ENTERS
   2  calls Unlock
   3  begins flag := 1
   4                       calls Lock
   5                       reads flag = 0 (flickered); ENTERS
   6  ends flag := 1
   7  calls Lock; ENTERS
`, check(t, rewriter("flag"), onFlicker).Trace.String())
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
