package mutex

import (
	"sync"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
	"github.com/fairlock/fairlock/internal/mutex/table"
	"github.com/fairlock/fairlock/safemem"
)

// Driver holds what a Mutex has no room for. All Mutexes of one public package share a
// Driver, but each Mutex on a simulated memory has its own. A simulation replaces some
// of these parts, and the queue's logic does not know of it.
type Driver struct {
	spec      *algorithm.Spec
	config    cohort.Config
	table     *table.Table[queue]
	queues    pool[queue]
	waiters   pool[waiter]
	places    pool[queuedPlace]
	condWaits pool[condWait]

	spinLoads    int // how often a call tests a held word before it starts a queue
	clock        park.Clock
	startCourier func(*courier)
	delegates    bool // couriers have goroutines of their own, and so may run functions for Do

	mem  *safemem.Memory // nil for the real memory
	word safemem.Word    // replaces the Mutex's word, if mem is not nil
}

// sharedTable leads from the word of any Mutex on the real memory to its queue.
var sharedTable = table.New[queue](nil, 256)

// NewDriver returns the Driver for a public package. Its cohorts are long: a passage of the
// algorithm costs as much as two hand-offs, which is under 1% of a cohort of 256.
func NewDriver(spec *algorithm.Spec) *Driver {
	config := cohort.Config{Alone: 3, Largest: 256, Rounds: 1}
	if stress.Enabled {
		config = cohort.Config{Alone: 3, Largest: 1, Shuffle: true}
	}
	return &Driver{
		spec:         spec,
		config:       config,
		table:        sharedTable,
		spinLoads:    park.BriefSpinLoads,
		clock:        park.Now,
		startCourier: func(c *courier) { go c.run() },
		delegates:    true,
	}
}

// Misuse panics, in the name of d's package.
func (d *Driver) Misuse(cause string) { panic(d.complaint(cause)) }

func (d *Driver) complaint(cause string) string { return d.spec.Package + ": " + cause }

// pool keeps values for reuse, so that a wait allocates nothing.
type pool[T any] struct {
	shared sync.Pool

	// A simulation must repeat itself exactly, so it keeps one spare value instead.
	simulated bool
	spare     witness.Pointer[T]
}

// get returns nil if the pool is empty. Under the race detector a shared pool always is,
// because reuse would order the users of unrelated locks, and so hide their races.
func (p *pool[T]) get() (value *T) {
	if p.simulated {
		value = p.spare.Swap(nil)
	} else if !race.Enabled {
		value, _ = p.shared.Get().(*T)
	}
	return value
}

func (p *pool[T]) put(value *T) {
	if p.simulated {
		p.spare.Swap(value)
	} else if !race.Enabled {
		p.shared.Put(value)
	}
}
