package explore_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// outcomes returns what each thread's Lock can report, in one passage on flickering memory.
func outcomes(t *testing.T, kind safemem.Kind, threads int, lock func(r *safemem.Number, done *safemem.Word, p int) string) []string {
	t.Helper()
	seen := map[string]bool{}
	result := check(t, func(mem *safemem.Memory, _ int) explore.Lock {
		r, done := mem.Number(kind, "r", 3), mem.Word("done")
		return lockOf(func(p int) { seen[lock(&r, &done, p)] = true }, func(int) {})
	}, explore.Config{Search: explore.Schedules, Preemptions: 10, Threads: threads, Memory: explore.Flickering, Properties: explore.NoDeadlock})
	if result.Verdict == explore.Violated {
		return []string{result.Reason}
	}
	delete(seen, "")
	return slices.Sorted(maps.Keys(seen))
}

func TestTwoReadsBesideAWrite(t *testing.T) {
	readTwice := func(r *safemem.Number, _ *safemem.Word, p int) string {
		if p == 0 {
			r.Store(2)
			return ""
		}
		return fmt.Sprint(r.Load(), r.Load())
	}
	require.Equal(t, []string{"0 0", "0 2", "2 2"}, outcomes(t, safemem.Atomic, 2, readTwice))
	require.Equal(t, []string{"0 0", "0 2", "2 0", "2 2"}, outcomes(t, safemem.Regular, 2, readTwice))
	require.Equal(t, []string{"0 0", "0 2", "2 0", "2 2"}, outcomes(t, safemem.MultiRegular, 2, readTwice))
	require.Len(t, outcomes(t, safemem.MultiSafe, 2, readTwice), 16)
}

func TestWhatTwoWritesLeave(t *testing.T) {
	lastReads := func(r *safemem.Number, done *safemem.Word, p int) string {
		r.Store(1 + p)
		if done.Swap(1) == 0 {
			return ""
		}
		return fmt.Sprint(r.Load())
	}
	require.Equal(t, []string{"1", "2"}, outcomes(t, safemem.WriteSafe, 2, lastReads))
	require.Equal(t, []string{"1", "2"}, outcomes(t, safemem.MultiRegular, 2, lastReads))
	require.Equal(t, []string{"0", "1", "2", "3"}, outcomes(t, safemem.MultiSafe, 2, lastReads))
	require.Equal(t, []string{"overlapping writes to single-writer register r"}, outcomes(t, safemem.Regular, 2, lastReads))

	alone := func(r *safemem.Number, _ *safemem.Word, _ int) string {
		r.Store(1)
		return fmt.Sprint(r.Load())
	}
	require.Equal(t, []string{"1"}, outcomes(t, safemem.MultiSafe, 1, alone))
}

// Thread 0 has ended its write of 1, and reads thrice beside a write of 2.
func TestReadsBesideTwoWrites(t *testing.T) {
	writeThenRead := func(r *safemem.Number, _ *safemem.Word, p int) string {
		r.Store(1 + p)
		if p == 1 {
			return ""
		}
		return fmt.Sprint(r.Load(), r.Load(), r.Load())
	}
	require.Equal(t, []string{"1 1 1", "1 1 2", "1 2 2", "2 2 2"}, outcomes(t, safemem.Atomic, 2, writeThenRead))
	require.Equal(t, []string{"1 1 1", "1 1 2", "1 2 1", "1 2 2", "2 1 1", "2 1 2", "2 2 1", "2 2 2"},
		outcomes(t, safemem.MultiRegular, 2, writeThenRead))
	require.Len(t, outcomes(t, safemem.MultiSafe, 2, writeThenRead), 64)
}

// The write of 2 is still being read after that of 1 has ended, and yet 1 stays.
func TestTheLastMultiRegularWriteToEndNeedNotWin(t *testing.T) {
	readAfterBoth := func(r *safemem.Number, done *safemem.Word, p int) string {
		r.Store(1 + p)
		if p == 1 {
			done.Swap(1)
			return ""
		}
		if first := r.Load(); done.Load() == 1 {
			return fmt.Sprint(first, r.Load(), r.Load())
		}
		return ""
	}
	require.Equal(t, []string{"1 1 1", "1 2 2", "2 2 2"}, outcomes(t, safemem.Atomic, 2, readAfterBoth))
	require.Equal(t, []string{"1 1 1", "1 2 2", "2 1 1", "2 2 2"}, outcomes(t, safemem.MultiRegular, 2, readAfterBoth))
}
