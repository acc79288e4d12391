package explore

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strings"
	"time"

	"github.com/fairlock/fairlock/safemem/internal/exhaustive"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// Config says what to check, and how hard. The zero value checks Exclusion and
// NoDeadlock for two threads on Atomic memory, exhaustively.
type Config struct {
	// Threads is up to 8 for Exhaustive, and up to 64 for the other searches.
	Threads int

	// Properties may include one of FCFS, BoundedOvertaking and BoundedEntries.
	// Bound is the bound of the last two.
	Properties Property
	Bound      int

	Memory MemoryModel

	// SkipFence names a fence to leave out, as Result.Fences lists it.
	SkipFence string

	// Failures lets any thread fail at any step, any number of times. It leaves
	// the critical section, the Safe and Regular registers that it writes take any values, and
	// it comes back through the lock's Recover. Progress is checked from the last
	// failure on. Schedules does not support it.
	Failures bool

	Search Search

	// Reduction says when Exhaustive leaves out states that cannot matter.
	Reduction Reduction

	// Passages limits each thread's calls of Lock. The default is no limit for
	// Exhaustive, 1 for Schedules and 4 for Random.
	Passages int

	// Preemptions limits Schedules to the runs that at most so many times switch
	// away from a thread that could go on with its Lock or Unlock. 0 is no limit.
	Preemptions int

	// Runs and Seed steer Random. The default is 1000 runs.
	Runs int
	Seed uint64

	// TestTurns is how many turns of each loop, and how many passages, the explorer runs to
	// test its guesses before it says Holds: see the package's documentation. The default is
	// 131,072. Those tests are most of a small search's time, so lower it for a lock that is
	// known to keep no count outside its fields.
	TestTurns int

	// A search that reaches one of these limits is Incomplete, and its Reason says what
	// to try. Once it has found a violation, it goes past them to report that. By default
	// the only limit is 4 GiB, which counts the search's tables.
	MaxStates int
	MaxBytes  int64
	Timeout   time.Duration

	// Progress, if set, is called about once a second until the search ends. The number
	// of states stays the same while the explorer tests its guesses.
	Progress func(states int)
}

// Property is a set of properties, joined with |.
type Property uint8

const (
	// Exclusion says that at most one thread is in the critical section, or else
	// that all of them share: see [Lock].
	Exclusion = Property(world.Exclusion)

	// NoDeadlock says that while some thread competes, some thread enters.
	NoDeadlock = Property(world.NoDeadlock)

	// NoStarvation says that each competing thread enters, if every thread that
	// stays able to step does step.
	NoStarvation = Property(world.NoStarvation)

	// FCFS says that a thread that has ended its doorway enters before any
	// thread that calls Lock later. For this and the next two, it is an error if a
	// thread can wait in its doorway for another to leave the critical section.
	FCFS = Property(world.FCFS)

	// BoundedOvertaking says that each other thread does so at most Config.Bound
	// times during one wait.
	BoundedOvertaking = Property(world.BoundedOvertaking)

	// BoundedEntries says that each other thread enters at most Config.Bound
	// times between the end of a thread's doorway and its entry.
	BoundedEntries = Property(world.BoundedEntries)

	orderProperties = Property(world.Order)
	allProperties   = BoundedEntries<<1 - 1
)

// String returns the names of the properties in p.
func (p Property) String() string {
	var names []string
	for i, name := range []string{"exclusion", "no deadlock", "no starvation", "FCFS", "bounded overtaking", "bounded entries"} {
		if p&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

// MemoryModel says how registers behave.
type MemoryModel uint8

const (
	// Atomic makes every register atomic, and all steps sequentially consistent.
	Atomic = MemoryModel(thread.Atomic)

	// Flickering splits a write to a register that is not atomic in two steps. A
	// read between them returns in turn each value that its safemem.Kind allows.
	Flickering = MemoryModel(thread.Flickering)

	// StoreBuffers is x86: a thread's stores wait in its own FIFO buffer, and
	// reach the others at any later time. A fence waits until it is empty.
	StoreBuffers = MemoryModel(thread.StoreBuffers)
)

// String returns the model's name.
func (m MemoryModel) String() string { return nameOf(m, "atomic", "flickering", "store buffers") }

// Search is a way to choose schedules.
type Search uint8

const (
	// Exhaustive visits every state. Threads must share nothing but registers.
	Exhaustive Search = iota

	// Schedules runs all threads together once for each schedule of a limited
	// number of passages. It is slower, but assumes only that the code is
	// deterministic and free of data races, so threads may share ordinary
	// variables, as those of a Mutex do. They must wait in safemem.Memory.Await.
	Schedules

	// Random tries seeded schedules, and so never says Holds. It sees a deadlock
	// only among threads that wait in safemem.Memory.Await.
	Random
)

// Reduction says when the Exhaustive search is reduced: it then drops private state
// and register values that will never be used, and joins steps that are independent
// of all other threads. The verdict is the same, but a Trace may not be the shortest.
type Reduction uint8

const (
	// ReduceIfLarge starts again, reduced, once a search passes half a million states.
	ReduceIfLarge Reduction = iota

	// ReduceAlways reduces even the smallest search.
	ReduceAlways

	// ReduceNever visits each state as it is.
	ReduceNever
)

// threshold returns the states past which a search is reduced.
func (r Reduction) threshold() int { return [...]int{1 << 19, 0, math.MaxInt}[r] }

func nameOf[T ~uint8](v T, names ...string) string {
	if int(v) < len(names) {
		return names[v]
	}
	return fmt.Sprintf("unknown (%d)", uint8(v))
}

const (
	maxThreads   = 64
	maxBound     = 100
	maxTestTurns = 1 << 24
)

// complete fills in the defaults, and rejects what makes no sense.
func (c *Config) complete() error {
	setDefault(&c.Threads, 2)
	setDefault(&c.Properties, Exclusion|NoDeadlock)
	setDefault(&c.MaxBytes, 4<<30)
	setDefault(&c.TestTurns, 1<<17)
	threads := maxThreads
	switch c.Search {
	case Exhaustive:
		threads = exhaustive.MaxThreads
	case Schedules:
		setDefault(&c.Passages, 1)
	case Random:
		setDefault(&c.Passages, 4)
		setDefault(&c.Runs, 1000)
	default:
		return fmt.Errorf("unknown Search %d", c.Search)
	}
	switch {
	case c.Threads < 1 || c.Threads > threads:
		return fmt.Errorf("Config.Threads %d is out of range 1 to %d", c.Threads, threads)
	case c.Memory > StoreBuffers:
		return fmt.Errorf("unknown Memory %d", c.Memory)
	case c.Reduction > ReduceNever:
		return fmt.Errorf("unknown Reduction %d", c.Reduction)
	case c.Properties > allProperties:
		return fmt.Errorf("unknown Properties %d", c.Properties)
	case bits.OnesCount8(uint8(c.Properties&orderProperties)) > 1:
		return errors.New("check FCFS, BoundedOvertaking and BoundedEntries one at a time")
	case c.Bound < 0 || c.Bound > maxBound:
		return fmt.Errorf("Config.Bound %d is out of range 0 to %d", c.Bound, maxBound)
	case c.Bound > 0 && c.Properties&(BoundedOvertaking|BoundedEntries) == 0:
		return errors.New("Config.Bound needs BoundedOvertaking or BoundedEntries")
	case c.Passages < 0 || c.Preemptions < 0 || c.Runs < 0 || c.MaxStates < 0 || c.MaxBytes < 0 || c.Timeout < 0:
		return errors.New("Config.Passages, Preemptions, Runs, MaxStates, MaxBytes and Timeout must not be negative")
	case c.TestTurns < 1 || c.TestTurns > maxTestTurns:
		return fmt.Errorf("Config.TestTurns %d is out of range 1 to %d", c.TestTurns, maxTestTurns)
	case c.Preemptions > 0 && c.Search != Schedules:
		return errors.New("Config.Preemptions needs the Schedules search")
	case c.SkipFence != "" && c.Memory != StoreBuffers:
		return errors.New("Config.SkipFence needs StoreBuffers memory")
	case c.Failures && c.Search == Schedules:
		return errors.New("Config.Failures needs the Exhaustive or the Random search")
	}
	return nil
}

func setDefault[T comparable](field *T, value T) {
	var zero T
	if *field == zero {
		*field = value
	}
}
