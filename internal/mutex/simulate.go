package mutex

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/internal/table"
	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// New returns a Mutex that runs on mem. A nil mem is the real memory. On any other,
// cohorts are short, since the algorithm's steps are what is under test.
func New(k *Kind, mem *safemem.Memory) *Mutex {
	switch {
	case mem == nil:
		return new(Mutex)
	case mem.Explored():
		return simulate(k, mem, cohort.Config{Alone: 3, Largest: 3})
	}
	return simulate(k, mem, cohort.Config{Alone: 3, Largest: 2, Shuffle: true})
}

func simulate(k *Kind, mem *safemem.Memory, config cohort.Config) *Mutex {
	m := &simulation{kind: Kind{
		spec: k.spec, config: config, table: table.New[queue](mem, 1),
		mem: mem, word: mem.Word("state"), witness: witness.New(mem, "spare"),
	}}
	m.kind.spare.Store(newQueue(&m.kind))
	atomic.StoreUint64(&m.State, uint64(m.mark())) // the idle path now always misses
	sim.Alias((*sim.Memory)(mem), &m.Mutex, &m.kind)
	return &m.Mutex
}
