package main

import (
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/clitest"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem/explore"
)

// Each lock package explores its own Mutex, so that section is not repeated here.
func TestEveryClaimWithTwoThreadsReducedOrNot(t *testing.T) {
	locktest.SkipIfSlow(t)
	withoutFences, err := fences(locktest.FewTurns)
	require.NoError(t, err)
	require.NotEmpty(t, withoutFences)
	for _, claims := range [][]claim{theorems(), controls(), questions(), withoutFences} {
		for _, c := range claims {
			t.Run(c.lock+"/"+c.says+"/"+c.config.Memory.String(), func(t *testing.T) {
				t.Parallel()
				whole, err := c.check(explore.Config{Threads: 2, TestTurns: locktest.FewTurns, Reduction: explore.ReduceNever})
				require.NoError(t, err)
				require.True(t, c.expects(whole), "%v", whole)
				reduced, err := c.check(explore.Config{Threads: 2, TestTurns: locktest.FewTurns, Reduction: explore.ReduceAlways})
				require.NoError(t, err)
				require.True(t, c.expects(reduced), "%v", reduced)
				if !c.control {
					require.Less(t, reduced.States, whole.States)
				}
			})
		}
	}
}

func TestRoundsStayWithinThePapersBounds(t *testing.T) {
	locktest.SkipIfSlow(t)
	for lock := range roundBounds {
		counts, err := countRounds(lock, locktest.Seed(t), 6)
		require.NoError(t, err)
		for _, c := range counts {
			require.True(t, c.withinBounds() && c.wait > c.threads, "%+v", c)
		}
	}
}

func TestTheExitStatusIsTheVerdict(t *testing.T) {
	require.Contains(t, clitest.Run(t, runBriefly, 0, "-lock lha -threads 2 -property fcfs"), "holds")
	require.Contains(t, clitest.Run(t, runBriefly, 3, "-lock lha -threads 4 -property exclusion -max-states 1000"), "incomplete")
	require.Contains(t, clitest.Run(t, runBriefly, 0, "-lock queuemx -only theorems,controls"), "0 unexpected")
	require.Contains(t, clitest.Run(t, runBriefly, 3, "-lock queuemx -only theorems -max-states 10"), "2 cut short")

	file := filepath.Join(t.TempDir(), "trace.svg")
	out := clitest.Run(t, runBriefly, 1, "-lock queuemx -property fcfs -svg", file)
	require.Contains(t, out, "thread 0  ")
	require.FileExists(t, file)
	schedule := regexp.MustCompile(`-replay "(.*)"`).FindStringSubmatch(out)[1]
	require.Contains(t, clitest.Run(t, runBriefly, 1, "-lock queuemx -property fcfs -replay", schedule), "entered first")
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-lock nope", "-property nope -lock lha", "-property fcfs", "-threads 0 -lock lha -property fcfs",
		"-threads 9", "-test-turns 0", "-reduce nope", "-only nope", "-memory atomic", "-bound 1 -lock lha -property fcfs", "-failures -lock udding -property fcfs",
		"-replay x -lock lha -property fcfs")
	// Only a whole search shows that the lock has no such fence.
	clitest.BadFlags(t, runWithoutProgress, "-skip-fence x.go:1 -memory store-buffers -lock udding -property deadlock")
}

// runWithoutProgress leaves out the lines that a search prints by the clock, so more
// of them on a slow machine.
func runWithoutProgress(args []string, stdout, stderr io.Writer) int {
	var all strings.Builder
	status := runBriefly(args, stdout, &all)
	fmt.Fprint(stderr, regexp.MustCompile(`(?m)^  searching: .*\n`).ReplaceAllString(all.String(), ""))
	return status
}

func runBriefly(args []string, stdout, stderr io.Writer) int {
	return run(append([]string{"-test-turns", fmt.Sprint(locktest.FewTurns)}, args...), stdout, stderr)
}
