package mutex

import (
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/internal/mutex/cohort"
	"github.com/fairlock/fairlock/internal/mutex/table"
	"github.com/fairlock/fairlock/safemem"
)

// New returns a Mutex that runs on mem. A nil mem is the real memory. On any other,
// cohorts are short, since the algorithm's steps are what is under test.
func New(d *Driver, mem *safemem.Memory) *Mutex {
	switch {
	case mem == nil:
		return new(Mutex)
	case mem.Explored():
		return simulate(d, mem, cohort.Config{Alone: 3, Largest: 3})
	}
	return simulate(d, mem, cohort.Config{Alone: 3, Largest: 2, Shuffle: true})
}

func simulate(base *Driver, mem *safemem.Memory, config cohort.Config) *Mutex {
	m := &simulation{driver: Driver{
		spec:         base.spec,
		config:       config,
		table:        table.New[queue](mem, 1),
		spinLoads:    1,
		clock:        base.clock,
		startCourier: base.startCourier,
		delegates:    base.delegates,
		mem:          mem,
		word:         mem.Word("state"),
	}}
	d := &m.driver
	if mem.Explored() {
		// The explorer's runs must repeat, and have a fixed set of threads. So time stands
		// still, and a thread that sends a courier does the courier's work itself.
		d.clock = func() time.Duration { return 0 }
		d.startCourier = func(c *courier) { c.run() }
		d.delegates = false
	}
	d.queues.simulated = true
	d.queues.spare.Init(mem, "spareQueue", newQueue(d))
	d.waiters.simulated = true
	d.waiters.spare.Init(mem, "spareWaiter", nil)
	d.places.simulated = true
	d.places.spare.Init(mem, "sparePlace", nil)
	d.condWaits.simulated = true
	d.condWaits.spare.Init(mem, "spareCondWait", nil)
	atomic.StoreUint64(&m.State, uint64(m.mark())) // the idle path now always misses
	sim.Alias((*sim.Memory)(mem), &m.Mutex, d)
	return &m.Mutex
}
