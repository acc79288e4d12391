//go:build fairlockstress

package stress_test

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/mutex/stress"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

// initialisedTwice has two goroutines check under RLock and then act under Lock.
func initialisedTwice(t *testing.T, m fair.RWMutex) bool {
	t.Helper()
	times := 0
	var group locktest.Group
	for range 2 {
		group.Go(func() {
			m.RLock()
			missing := times == 0
			m.RUnlock()
			if missing {
				m.Lock()
				times++
				m.Unlock()
			}
		})
	}
	group.Wait(t)
	return times == 2
}

// On one core only the yields decide, so this does not depend on the machine's speed.
func TestACheckThenActBugShowsInFourRunsOfFive(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, m := range []fair.RWMutex{new(lha.RWMutex), fair.OneKey(new(lha.Keyed[int]), 1)} {
		shown := 0
		for range 1000 {
			if initialisedTwice(t, m) {
				shown++
			}
		}
		t.Logf("%d of 1000", shown)
		require.GreaterOrEqual(t, shown, 800)
	}
}

func TestEachQueueGetsFlickeringRegistersOfItsOwn(t *testing.T) {
	mem := stress.Registers(nil)
	require.NotSame(t, mem, stress.Registers(nil))
	require.Same(t, mem, stress.Registers(mem))
	bits := mem.Bits(safemem.Safe, "bit", 1)
	var writer sync.WaitGroup
	locktest.Until(t, "a read overlaps a write", func() bool {
		writer.Add(1)
		go func() {
			defer writer.Done()
			bits.Store(0, true)
		}()
		runtime.Gosched()
		bits.Load(0)
		writer.Wait()
		return mem.Stats().Flickered > 0
	})
}

func TestMain(m *testing.M) {
	if os.Getenv("FAIRLOCK_PRINT_CHOICES") == "" {
		os.Exit(m.Run())
	}
	fmt.Println(stress.Draw(), stress.Draw())
}

func TestTheSeedFixesTheChoices(t *testing.T) {
	choices := func(seed string) string {
		cmd := exec.Command(os.Args[0])
		cmd.Env = append(os.Environ(), "FAIRLOCK_PRINT_CHOICES=1", "FAIRLOCK_SEED="+seed)
		out, err := cmd.CombinedOutput()
		require.NoError(t, err)
		return string(out)
	}
	require.Equal(t, choices("1"), choices("1"))
	require.NotEqual(t, choices("1"), choices("2"))
	require.Regexp(t, `^fairlock: stress build with FAIRLOCK_SEED=\d+\n\d+ \d+\n$`, choices(""))
	require.Regexp(t, `^fairlock: FAIRLOCK_SEED="x" is not a whole number from 0 up; using \d+\n`, choices("x"))
}
