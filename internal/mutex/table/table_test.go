package table

import (
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

func TestEachValueIsFoundUntilItIsFreed(t *testing.T) {
	table, seed := New[int](nil, 2), locktest.Seed(t)
	var group locktest.Group
	for id := range 4 {
		group.Go(func() {
			random := rand.New(rand.NewPCG(seed, uint64(id)))
			type claim struct {
				key   uint64
				value *int
			}
			for range locktest.Scale(200) {
				claims := map[Slot]claim{}
				for range random.IntN(200) {
					c := claim{8 * random.Uint64N(50), new(int)} // keys repeat
					claims[table.Claim(c.key, c.value)] = c
				}
				for slot, c := range claims {
					assert.Same(t, c.value, table.Find(c.key, slot))
					table.Free(c.key, slot)
					assert.NotSame(t, c.value, table.Find(c.key, slot))
				}
			}
		})
	}
	group.Wait(t)
	for i := range table.slots {
		require.Nil(t, table.slots[i].Load(), "an empty table keeps a value")
		require.Nil(t, table.buckets[i/width].tree.Load(), "an empty table keeps a tree")
	}
}

// Every call that races to start a Mutex's queue claims a slot with the same key.
func TestOneKeyCanHaveThousandsOfClaims(t *testing.T) {
	table := New[int](nil, 1)
	table.buckets[0].claims.Store(uint64(maxSlot>>serialShift) - 1000) // so the serial number wraps around
	values := map[Slot]*int{}
	for range 2100 {
		value := new(int)
		values[table.Claim(key, value)] = value
	}
	require.Len(t, values, 2100)
	for slot, value := range values {
		require.LessOrEqual(t, slot, maxSlot)
		require.Same(t, value, table.Find(key, slot))
		table.Free(key, slot)
	}
	require.Nil(t, table.buckets[0].tree.Load())
}

// claimer claims a slot, finds it and frees it, with no critical section.
type claimer struct {
	table *Table[int]
	value int
}

const key = 8

func (c *claimer) Locker(int) sync.Locker { return &claimer{table: c.table} }
func (c *claimer) Lock()                  { panic("the explorer calls Attempt") }
func (c *claimer) Unlock()                { panic("no attempt holds") }

func (c *claimer) Attempt() (held, last bool) {
	slot := c.table.Claim(key, &c.value)
	if c.table.Find(key, slot) != &c.value {
		panic("a value is not in its slot")
	}
	c.table.Free(key, slot)
	return false, false
}

// With the bucket's slots full or nearly so, the threads race to change its tree.
func TestClaimsUnderTheExplorer(t *testing.T) {
	locktest.SkipIfSlow(t)
	for _, taken := range []int{width - 1, width} {
		for threads, passages := range map[int]int{2: 2, 3: 1} {
			result, err := explore.Check(func(mem *safemem.Memory, _ int) *claimer {
				table := New[int](mem, 1)
				for range taken {
					table.Claim(key, new(int))
				}
				return &claimer{table: table}
			}, explore.Config{Search: explore.Schedules, Threads: threads, Passages: passages, Preemptions: 2})
			require.NoError(t, err)
			require.Equal(t, "tried only the runs with up to 2 preemptions", result.Reason, "%v", result)
		}
	}
}
