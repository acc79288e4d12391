package explore_test

import (
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// wrappingTickets goes wrong when its counters wrap.
func wrappingTickets(modulus uint64) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		next, serving := mem.Word("next"), mem.Word("serving")
		increment := func(n uint64) uint64 { return (n + 1) % modulus }
		return lockOf(func(int) {
			mine := next.Update(increment)
			mem.Await(func() bool { return serving.Load() >= mine })
		}, func(int) { serving.Update(increment) })
	}
}

func TestALongViolationIsReportedAndDrawnShort(t *testing.T) {
	locktest.SkipIfSlow(t)
	for _, modulus := range []uint64{4096, 20_000} {
		if modulus > 4096 && !locktest.Deep() {
			continue
		}
		result := check(t, wrappingTickets(modulus), explore.Config{})
		require.Equal(t, explore.Exclusion, result.Violated, "%v", result)
		require.Less(t, strings.Count(result.String(), "\n"), 200)
		require.Regexp(t, `(?s)\n +1  calls Lock.*\d{5} steps are left out.*ENTERS`, result.String())
		require.Contains(t, result.Trace.SVG(), "steps are left out")

		again, err := explore.Replay(wrappingTickets(modulus), explore.Config{}, result.Trace.Schedule())
		require.NoError(t, err)
		require.Equal(t, result.Reason, again.Reason)
	}
}

// The lock that a search builds last is the one on which it confirms its violation.
func TestAViolationOutlastsTheTimeLimit(t *testing.T) {
	locktest.SkipIfSlow(t)
	for _, search := range []explore.Search{explore.Exhaustive, explore.Random} {
		config := explore.Config{Search: search, Timeout: 300 * time.Millisecond}
		built, last, start := 0, 0, time.Now()
		slowAtLast := func(mem *safemem.Memory, n int) explore.Lock {
			built++
			for built == last && time.Since(start) < config.Timeout+100*time.Millisecond {
				runtime.Gosched() // a lock that kept control for much longer would be an error
			}
			return newNaive(mem, n)
		}
		check(t, slowAtLast, config)
		built, last, start = 0, built, time.Now()
		require.Equal(t, explore.Exclusion, check(t, slowAtLast, config).Violated)
	}
}

// backsOffUntilFree is test-and-set, with a delay that doubles, and ends early if the word is free.
func backsOffUntilFree(mem *safemem.Memory, _ int) explore.Lock {
	held := mem.Word("held")
	return lockOf(func(int) {
		for delay := 1; !held.CompareAndSwap(0, 1); delay = min(2*delay, 64) {
			for i := 0; i < delay && held.Load() != 0; i++ {
				continue
			}
		}
	}, func(int) { held.Swap(0) })
}

// backOff is the same lock, cured as the explorer advises.
type backOff struct {
	mem          *safemem.Memory
	held         *safemem.Word
	delay, turns int
}

func newBackOff(mem *safemem.Memory, _ int) explore.Lock {
	held := mem.Word("held")
	return lockFunc(func(int) sync.Locker { return &backOff{mem: mem, held: &held} })
}

func (l *backOff) Unlock() { l.held.Swap(0) }

func (l *backOff) Lock() {
	for l.delay = 1; !l.held.CompareAndSwap(0, 1); l.mem.Checkpoint() {
		for l.turns = 0; l.turns < l.delay; l.turns++ {
			if l.held.Load() == 0 {
				break
			}
		}
		l.delay, l.turns = min(2*l.delay, 64), 0
	}
	l.delay = 0
}

func TestASearchThatReachesALimitSaysWhatToDo(t *testing.T) {
	locktest.SkipIfSlow(t)
	for advice, c := range map[string]testCase{
		`at advice_test\.go:\d+, which differ only in local variables.*Checkpoint.*Random`: {backsOffUntilFree, explore.Config{MaxStates: 1000}},
		`at advice_test\.go:\d+, where field backOff\.turns keeps changing.*fewer values`:  {newBackOff, explore.Config{MaxStates: 5000, Threads: 3}},
		`parting at locks_test\.go:\d+\. Set Preemptions`:                                  {ticket, explore.Config{MaxStates: 50, Threads: 3, Search: explore.Schedules}},
	} {
		require.Regexp(t, advice, check(t, c.lock, c.config).Reason)
	}
	require.Equal(t, explore.Holds, check(t, newBackOff, explore.Config{}).Verdict)
}

type sharing struct{ sync.Locker }

func (sharing) Shares() bool { return true }

func TestOnlyTwoReadersMayBeInsideTogether(t *testing.T) {
	for readers, want := range map[int]explore.Verdict{0: explore.Violated, 1: explore.Violated, 2: explore.Holds} {
		open := func(mem *safemem.Memory, _ int) explore.Lock {
			bit := mem.Bit(safemem.Atomic, "bit")
			return lockFunc(func(p int) sync.Locker {
				l := closures{func() { mem.EndDoorway(); bit.Load() }, func() {}}
				if p < readers {
					return sharing{l}
				}
				return l
			})
		}
		for _, property := range []explore.Property{explore.Exclusion, explore.FCFS} {
			for _, search := range []explore.Search{explore.Exhaustive, explore.Schedules} {
				require.Equal(t, want, check(t, open, explore.Config{Properties: property, Search: search}).Verdict, "%d readers, %v", readers, property)
			}
		}
	}
}

// FuzzReplay requires an error or a verdict for any schedule, and that a violation's own
// schedule gives the same violation again.
func FuzzReplay(f *testing.F) {
	for _, schedule := range []string{"0 1 0 1 0 1", "0 0 1 1?1 loop 0 1", "0 0 0f 1x 1g0=1 1", "loop", "2"} {
		f.Add(schedule, uint8(0))
		f.Add(schedule, uint8(5))
	}
	f.Fuzz(func(t *testing.T, schedule string, choice uint8) {
		lock, config := fourBits, explore.Config{Memory: explore.MemoryModel(choice % 3), Properties: correct, Failures: choice%2 == 1}
		if !config.Failures {
			lock = func(mem *safemem.Memory, n int) explore.Lock { return newNaive(mem, n) }
		}
		result, err := explore.Replay(lock, config, schedule)
		if err != nil {
			return
		}
		require.NotEqual(t, explore.Holds, result.Verdict)
		require.NotEmpty(t, result.String()+result.Trace.SVG())
		if result.Verdict == explore.Violated {
			again, err := explore.Replay(lock, config, result.Trace.Schedule())
			require.NoError(t, err)
			require.Equal(t, result.Reason, again.Reason)
		}
	})
}
