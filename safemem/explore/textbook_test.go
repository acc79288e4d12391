package explore_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// dijkstra is his lock of 1965, whose bits start true.
func dijkstra(kind safemem.Kind, initial bool) newLock {
	return func(mem *safemem.Memory, n int) explore.Lock {
		b, c, k := mem.Bits(kind, "b", n), mem.Bits(kind, "c", n), mem.Number(kind, "k", n-1)
		for i := range n {
			b.Init(i, initial)
			c.Init(i, initial)
		}
		alone := func(i int) bool {
			for j := range n {
				if j != i && !c.Load(j) {
					return false
				}
			}
			return true
		}
		return lockOf(func(i int) {
			for b.Store(i, false); ; {
				if k.Load() != i {
					c.Store(i, true)
					if b.Load(k.Load()) {
						k.Store(i)
					}
					continue
				}
				c.Store(i, false)
				if alone(i) {
					return
				}
			}
		}, func(i int) {
			c.Store(i, true)
			b.Store(i, true)
		})
	}
}

func petersonOn(kind safemem.Kind) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		wants, yielder := mem.Bits(kind, "wants", 2), mem.Number(kind, "yielder", 1)
		return lockOf(func(p int) {
			wants.Store(p, true)
			yielder.Store(p)
			for wants.Load(1-p) && yielder.Load() == p {
				continue
			}
		}, func(p int) { wants.Store(p, false) })
	}
}

func TestTextbookLocksAsTheyArePrinted(t *testing.T) {
	for name, c := range map[string]struct {
		lock       newLock
		properties explore.Property
		violated   explore.Property
	}{
		"Dijkstra":              {dijkstra(safemem.Atomic, true), explore.Exclusion | explore.NoDeadlock, 0},
		"DijkstraFromZero":      {dijkstra(safemem.Atomic, false), explore.Exclusion | explore.NoDeadlock, explore.NoDeadlock},
		"DijkstraOnRegularOnes": {dijkstra(safemem.MultiRegular, true), explore.Exclusion, 0},
		"Peterson":              {petersonOn(safemem.Atomic), explore.Exclusion, 0},
		"PetersonOnRegularOnes": {petersonOn(safemem.MultiRegular), explore.Exclusion, explore.Exclusion},
	} {
		for _, reduction := range []explore.Reduction{explore.ReduceNever, explore.ReduceAlways} {
			result := check(t, c.lock, explore.Config{Properties: c.properties, Memory: explore.Flickering, Reduction: reduction})
			require.NotEqual(t, explore.Incomplete, result.Verdict, "%s: %v", name, result)
			require.Equal(t, c.violated, result.Violated, "%s: %v", name, result)
		}
	}
}

func TestInitOfARegisterInUseIsAnError(t *testing.T) {
	_, err := explore.Check(waitingBy(func(r rivalry) { r.yielder.Init(0) }), explore.Config{})
	require.Error(t, err)
	require.Regexp(t, `calls Init on a register that is in use, at textbook_test\.go:\d+`, err.Error())
}
