package safemem_test

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
)

func TestRegistersHoldWhatWasStored(t *testing.T) {
	locktest.Everywhere(t, "EveryKind", func(t *testing.T, mem *safemem.Memory) {
		for _, kind := range []safemem.Kind{safemem.Atomic, safemem.Safe, safemem.WriteSafe} {
			bit, numbers := mem.Bit(kind, "bit"), mem.Numbers(kind, "number", 2, 9)
			require.False(t, bit.Load())
			bit.Store(true)
			numbers[1].Store(9)
			require.True(t, bit.Load())
			require.Equal(t, []int{0, 9}, []int{numbers[0].Load(), numbers[1].Load()})
		}
		require.Zero(t, mem.Stats().Flickered)
	})
}

func TestWordUpdatesAreAtomic(t *testing.T) {
	locktest.Everywhere(t, "Counter", func(t *testing.T, mem *safemem.Memory) {
		word := mem.Word("word")
		var group locktest.Group
		for range 4 {
			group.Go(func() {
				for range 1000 {
					word.Update(func(n uint64) uint64 { return n + 1 })
				}
			})
		}
		group.Wait(t)
		require.False(t, word.CompareAndSwap(1, 2))
		require.True(t, word.CompareAndSwap(4000, 1<<40))
		require.Equal(t, uint64(1<<40), word.Swap(7))
		require.Equal(t, uint64(7), word.Load())
	})
}

func TestScansAgreeWithLoads(t *testing.T) {
	random := rand.New(rand.NewPCG(locktest.Seed(t), 0))
	for _, mem := range []*safemem.Memory{nil, safemem.Flickering(1)} {
		for _, n := range []int{1, 7, 8, 9, 63, 64, 65, 200} {
			bits, neighbor := mem.Bits(safemem.Safe, "bits", n), mem.Bits(safemem.Safe, "neighbor", 3)
			neighbor.Store(0, true)
			safemem.Pack(&bits, &neighbor)
			words := (n + 63) / 64
			want := make([]uint64, words)
			for range 200 {
				i, v := random.IntN(n), random.IntN(3) == 0
				bits.Store(i, v)
				if v {
					want[i/64] |= 1 << (i % 64)
				} else {
					want[i/64] &^= 1 << (i % 64)
				}
				require.Equal(t, v, bits.Load(i))

				set := make([]uint64, words)
				bits.Collect(set)
				require.Equal(t, want, set)
				set[i/64] |= 1 << (i % 64)
				require.Equal(t, !v, bits.Retain(set))
				require.Equal(t, want, set)

				to := i + random.IntN(n-i+1)
				first := i
				for first < to && !bits.Load(first) {
					first++
				}
				require.Equal(t, first, bits.Find(i, to))
			}
			require.True(t, neighbor.Load(0))
		}
	}
}

// readWhileRewriting stores 3 over and over in a register that holds 3, and
// returns the values that reads saw.
func readWhileRewriting(t *testing.T, mem *safemem.Memory, kind safemem.Kind) map[int]bool {
	t.Helper()
	r := mem.Number(kind, "r", 5)
	r.Store(3)
	var stop atomic.Bool
	var group locktest.Group
	started := make(chan struct{})
	group.Go(func() {
		for close(started); !stop.Load(); runtime.Gosched() {
			r.Store(3)
		}
	})
	<-started
	seen := map[int]bool{}
	for i := 0; i < 500 || mem != nil && kind != safemem.Atomic && mem.Stats().Flickered < 500; i++ {
		seen[r.Load()] = true
		runtime.Gosched()
	}
	stop.Store(true)
	group.Wait(t)
	return seen
}

func TestOnlyNonAtomicRegistersFlicker(t *testing.T) {
	for name, kind := range map[string]safemem.Kind{"Atomic": safemem.Atomic, "Safe": safemem.Safe, "WriteSafe": safemem.WriteSafe, "MultiSafe": safemem.MultiSafe} {
		locktest.Everywhere(t, name, func(t *testing.T, mem *safemem.Memory) {
			seen := readWhileRewriting(t, mem, kind)
			if mem == nil || kind == safemem.Atomic {
				require.Equal(t, map[int]bool{3: true}, seen)
				require.Zero(t, mem.Stats().Flickered)
			} else {
				require.Equal(t, map[int]bool{0: true, 1: true, 2: true, 3: true, 4: true, 5: true}, seen)
			}
		})
	}
}

func TestARegularRegisterReadsOldOrNewInAnyOrder(t *testing.T) {
	r := safemem.Flickering(locktest.Seed(t)).Number(safemem.Regular, "r", 100)
	locktest.Until(t, "a read of the new value is followed by one of the old", func() (inverted bool) {
		r.Store(10)
		var written atomic.Bool
		var group locktest.Group
		group.Go(func() {
			r.Store(20)
			written.Store(true)
		})
		for ; !written.Load(); runtime.Gosched() {
			first, second := r.Load(), r.Load()
			require.Subset(t, []int{10, 20}, []int{first, second})
			inverted = inverted || first > second
		}
		group.Wait(t)
		require.Equal(t, 20, r.Load())
		return inverted
	})
}

func TestOverlappingMultiSafeWritesLeaveAnyValue(t *testing.T) {
	r := safemem.Flickering(locktest.Seed(t)).Number(safemem.MultiSafe, "r", 3)
	left := map[int]bool{}
	locktest.Until(t, "writes of 1 have left every value", func() bool {
		var group locktest.Group
		group.Go(func() { r.Store(1) })
		group.Go(func() { r.Store(1) })
		group.Wait(t)
		left[r.Load()] = true
		r.Store(2)
		require.Equal(t, 2, r.Load(), "after a write that overlapped none")
		return len(left) == 4
	})
}

func TestOverlappingWritesToASingleWriterRegisterPanic(t *testing.T) {
	overlapWrites(t, safemem.Safe)
	overlapWrites(t, safemem.Regular)
}

func overlapWrites(t *testing.T, kind safemem.Kind) {
	t.Helper()
	flags := safemem.Flickering(locktest.Seed(t)).Bits(kind, "flag", 3)
	var caught atomic.Bool
	var group locktest.Group
	for range 2 {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					caught.Store(true)
					assert.Equal(t, "safemem: overlapping writes to single-writer register flag[2]", cause)
				}
			}()
			for !caught.Load() {
				flags.Store(2, true)
			}
		})
	}
	group.Wait(t)
	require.True(t, flags.Load(2))
}

func TestOverlappingWriteSafeWritesLeaveOneOfTheirValues(t *testing.T) {
	r := safemem.Flickering(locktest.Seed(t)).Number(safemem.WriteSafe, "r", 100)
	for range 200 {
		var group locktest.Group
		group.Go(func() { r.Store(10) })
		r.Store(20)
		group.Wait(t)
		require.Contains(t, []int{10, 20}, r.Load())
	}
}

func TestMisusePanics(t *testing.T) {
	var hardware *safemem.Memory
	named, unnamed := safemem.Flickering(1).Number(safemem.Safe, "r", 3), hardware.Number(safemem.Safe, "r", 3)
	bits := hardware.Bits(safemem.Safe, "b", 3)
	for want, misuse := range map[string]func(){
		"safemem: store of 4 in register r that holds 0 to 3":        func() { named.Store(4) },
		"safemem: store of -1 in a register that holds 0 to 3":       func() { unnamed.Store(-1) },
		"safemem: limit -1 of register r is outside 0 to 2147483647": func() { hardware.Number(safemem.Safe, "r", -1) },
		"safemem: array b has negative length -1":                    func() { hardware.Bits(safemem.Safe, "b", -1) },
		"safemem: register b has unknown kind 9":                     func() { hardware.Bit(9, "b") },
		"safemem: set is too small for its array of bits":            func() { bits.Collect(nil) },
	} {
		require.PanicsWithValue(t, want, misuse)
	}
	require.PanicsWithError(t, "safemem: index 3 is outside an array of 3 bits", func() { bits.Store(3, true) })
}

func TestInitGivesARegisterItsFirstValue(t *testing.T) {
	for _, mem := range []*safemem.Memory{nil, safemem.Flickering(1)} {
		bit, bits := mem.Bit(safemem.Safe, "bit"), mem.Bits(safemem.Safe, "bits", 3)
		number, word := mem.Number(safemem.MultiRegular, "number", 5), mem.Word("word")
		bit.Init(true)
		bits.Init(1, true)
		number.Init(5)
		word.Init(1 << 40)
		require.True(t, bit.Load())
		require.Equal(t, 1, bits.Find(0, 3))
		require.Equal(t, 5, number.Load())
		require.EqualValues(t, uint64(1<<40), word.Load())
		require.Panics(t, func() { number.Init(6) })
		require.Panics(t, func() { bits.Init(3, true) })
	}
}

func TestAMultiRegularRegisterReadsOnlyWhatIsWritten(t *testing.T) {
	r := safemem.Flickering(locktest.Seed(t)).Number(safemem.MultiRegular, "r", 100)
	locktest.Until(t, "reads go back to an older value", func() (inverted bool) {
		r.Store(10)
		var written atomic.Int32
		var group locktest.Group
		for _, v := range []int{20, 30} {
			group.Go(func() {
				r.Store(v)
				written.Add(1)
			})
		}
		for ; written.Load() < 2; runtime.Gosched() {
			first, second := r.Load(), r.Load()
			require.Subset(t, []int{10, 20, 30}, []int{first, second})
			inverted = inverted || first > 10 && second == 10
		}
		group.Wait(t)
		require.Contains(t, []int{20, 30}, r.Load())
		return inverted
	})
}
