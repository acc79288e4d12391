package locktest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/internal/race"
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

// explored checks exclusion, order and that no wake-up is lost, in every
// schedule with one preemption. examples/theorems has more scripts.
func (s MutexSuite) explored(t *testing.T) {
	SkipIfSlow(t)
	config := explore.Config{Properties: explore.Exclusion | explore.NoDeadlock, Preemptions: 1}
	switch {
	case s.Order.Entries > 0:
		config.Properties, config.Bound = config.Properties|explore.BoundedEntries, s.Order.Entries
	default: // on atomic memory even write-safe queuemx keeps its bound
		config.Properties, config.Bound = config.Properties|explore.BoundedOvertaking, min(s.Order.Overtakes, 1)
	}
	for _, script := range mutexmodel.Scripts[:2] {
		t.Run(fmt.Sprint(script), func(t *testing.T) {
			result, err := script.Check(s.NewOn, config)
			require.NoError(t, err)
			require.Equal(t, "tried only the runs with up to 1 preemptions", result.Reason, "%v", result)
		})
	}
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
