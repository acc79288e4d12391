package locktest

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// SkipIfSlow skips a long search, or a run of the go command, in builds where it
// would show nothing new: the explorer runs one goroutine at a time, on its own
// memory.
func SkipIfSlow(t *testing.T) {
	t.Helper()
	if race.Enabled || testing.Short() {
		t.Skip("runs without -race and -short")
	}
}

// Deep reports whether the tests may take longer than the plain test command allows.
func Deep() bool { return os.Getenv("FAIRLOCK_DEEP") != "" }

// SkipUnlessDeep skips a search that would take the plain test command too long.
func SkipUnlessDeep(t *testing.T) {
	t.Helper()
	if !Deep() {
		t.Skip("runs with FAIRLOCK_DEEP=1, as in CI")
	}
}

// FewTurns is a Config.TestTurns that saves a test the explorer's long hunt for hidden counts,
// which is most of a small search's time. It is for locks that keep none.
const FewTurns = 1 << 9

// examples/theorems has more scripts.
func (s MutexSuite) explored(t *testing.T) {
	for i, script := range mutexmodel.Scripts[:2] {
		t.Run(fmt.Sprint(script), func(t *testing.T) {
			if i > 0 {
				SkipUnlessDeep(t)
			}
			Explore(t, script, s.NewOn, s.Order)
		})
	}
}

// Explore checks exclusion, order and that no wake-up is lost, in every schedule
// with one preemption, or as many as FAIRLOCK_PREEMPTIONS says.
func Explore(t *testing.T, script mutexmodel.Script, newOn func(*safemem.Memory) fair.Mutex, order fair.Order) {
	t.Helper()
	config := explore.Config{Properties: explore.Exclusion | explore.NoDeadlock, MaxBytes: 8 << 30}
	switch {
	case script.Readers() > 1:
		config.Properties = explore.NoDeadlock
	case order.Entries > 0:
		config.Properties, config.Bound = config.Properties|explore.BoundedEntries, order.Entries
	default: // on atomic memory even write-safe queuemx keeps its bound
		config.Properties, config.Bound = config.Properties|explore.BoundedOvertaking, min(order.Overtakes, 1)
	}
	ExploreBounded(t, func(preemptions int) (explore.Result, error) {
		config.Preemptions = preemptions
		return script.Check(newOn, config)
	})
}

// ExploreBounded requires that nothing but its limit on preemptions cuts a search short.
func ExploreBounded(t *testing.T, search func(preemptions int) (explore.Result, error)) {
	t.Helper()
	SkipIfSlow(t)
	preemptions, err := strconv.Atoi(cmp.Or(os.Getenv("FAIRLOCK_PREEMPTIONS"), "1"))
	require.NoError(t, err, "FAIRLOCK_PREEMPTIONS")
	result, err := search(preemptions)
	require.NoError(t, err)
	require.Equal(t, fmt.Sprintf("tried only the runs with up to %d preemptions", preemptions), result.Reason, "%v", result)
	t.Logf("%d states", result.States)
}

// FlickeringRegisters returns the names of the arrays whose writes take two steps,
// when two threads compete on flickering memory.
func FlickeringRegisters(t *testing.T, newLock func(*safemem.Memory, int) explore.Lock) (names []string) {
	t.Helper()
	result, err := explore.Replay(newLock, explore.Config{Memory: explore.Flickering}, strings.Repeat("0 1 ", 50))
	require.NoError(t, err)
	for _, match := range regexp.MustCompile(`begins (\w+)`).FindAllStringSubmatch(result.Trace.String(), -1) {
		names = append(names, match[1])
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// ExploreBatches checks the Lock of udding or morris with three threads, and every pick of
// their buffered semaphore.
func ExploreBatches[L explore.Lock](t *testing.T, newOn func(*safemem.Memory, int) L) {
	t.Helper()
	SkipUnlessDeep(t)
	result, err := explore.Check(newOn, explore.Config{
		Threads: 3, Memory: explore.Flickering, Reduction: explore.ReduceAlways, TestTurns: FewTurns,
		Properties: explore.Exclusion | explore.NoDeadlock | explore.NoStarvation | explore.BoundedEntries, Bound: 2,
	})
	require.NoError(t, err)
	require.Equal(t, explore.Holds, result.Verdict, "%v", result)
	t.Logf("%d states", result.States)
}
