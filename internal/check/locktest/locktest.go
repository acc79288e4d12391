// Package locktest is the conformance suite that every lock package runs.
package locktest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/safemem"
)

// crowd is enough goroutines for cohorts of several calls.
const crowd = 12

// patience only turns a hang into a failure. No test waits for it to pass.
const patience = time.Minute

// Seed returns and logs a random seed, or the one in FAIRLOCK_SEED.
func Seed(t *testing.T) uint64 {
	t.Helper()
	seed := rand.Uint64()
	if text := os.Getenv("FAIRLOCK_SEED"); text != "" {
		var err error
		seed, err = strconv.ParseUint(text, 10, 64)
		require.NoError(t, err, "FAIRLOCK_SEED")
	}
	t.Logf("FAIRLOCK_SEED=%d", seed)
	return seed
}

// Everywhere runs test on both memories at GOMAXPROCS 1, 2 and 8, and fails it
// if it leaves a goroutine behind.
func Everywhere(t *testing.T, name string, test func(*testing.T, *safemem.Memory)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		for _, memory := range []string{"real", "flickering"} {
			for _, procs := range []int{1, 2, 8} {
				run(t, fmt.Sprintf("%s/procs=%d", memory, procs), func(t *testing.T) {
					defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
					var mem *safemem.Memory
					if memory == "flickering" {
						mem = safemem.Flickering(Seed(t))
					}
					test(t, mem)
				})
			}
		}
	})
}

func run(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		defer goleak.VerifyNone(t, goleak.IgnoreCurrent(), TheRuntimesOwn)
		test(t)
	})
}

// RunInBubbles runs the named tests with testing/synctest, or all of them.
func RunInBubbles(t *testing.T, newMutex func() fair.Mutex, names ...string) {
	t.Helper()
	for name, test := range bubbleTests {
		if names == nil || slices.Contains(names, name) {
			run(t, name, func(t *testing.T) {
				m := newMutex()
				test(t, m)
				requireIdle(t, m)
			})
		}
	}
}

// SkipIfRecorded skips a test in the debug build, where each hold allocates a record, and keeps it until it ends.
func SkipIfRecorded(t *testing.T) {
	t.Helper()
	if holds.Recorded {
		t.Skip("runs without the fairlockdebug tag")
	}
}

// Scale shrinks a count of repeats where everything is slow.
func Scale(n int) int {
	if race.Enabled || holds.Recorded || testing.Short() {
		return max(1, n/10)
	}
	return n
}

// Million is a million with FAIRLOCK_DEEP=1. The plain test command has time for only a tenth.
func Million() int {
	if Deep() {
		return Scale(Scale(1_000_000))
	}
	return Scale(min(Scale(1_000_000), 100_000))
}

// Group runs goroutines, and waits for them.
type Group struct{ running sync.WaitGroup }

// Go runs job on a new goroutine.
func (g *Group) Go(job func()) {
	g.running.Add(1)
	go func() {
		defer g.running.Done()
		job()
	}()
}

// Wait fails the test if the goroutines do not all end.
func (g *Group) Wait(t *testing.T) {
	t.Helper()
	done := make(chan struct{})
	go func() {
		g.running.Wait()
		close(done)
	}()
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-done:
	case <-timer.C:
		t.Fatalf("goroutines are stuck:\n%s", stacks())
	}
}

// Until yields until cond is true.
func Until(t *testing.T, what string, cond func() bool) {
	t.Helper()
	for start := time.Now(); !cond(); runtime.Gosched() {
		if time.Since(start) > patience {
			t.Fatalf("gave up waiting until %s:\n%s", what, stacks())
		}
	}
}

func stacks() []byte {
	buffer := make([]byte, 256<<10)
	return buffer[:runtime.Stack(buffer, true)]
}

// UntilStacks waits for n goroutines whose dumps contain every one of marks. The state
// "chan receive" needs a mark for the function that blocks, since an allocation that starts
// the collector can be in that state too.
func UntilStacks(t *testing.T, n int, marks ...string) {
	t.Helper()
	Until(t, fmt.Sprintf("%d goroutines show %q", n, marks), func() bool {
		found := 0
	next:
		for _, dump := range bytes.Split(stacks(), []byte("\n\n")) {
			for _, mark := range marks {
				if !bytes.Contains(dump, []byte(mark)) {
					continue next
				}
			}
			found++
		}
		return found >= n
	})
}

// UntilPolling waits until n threads of a Lock are past the doorway, and waiting.
func UntilPolling(t *testing.T, n int) {
	t.Helper()
	UntilStacks(t, n, "internal/numbered", "internal/memory/poll")
}
