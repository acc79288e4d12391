// Package thread runs the real code of a lock's threads, one access at a time.
package thread

import (
	"context"
	"reflect"
	"sync"
	"time"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Subject is the lock that a search explores, and what has been seen of it so far.
// The first fields are those of explore.Config.
type Subject struct {
	New               func(*safemem.Memory) Lockers
	Threads, Passages int
	TestTurns         int
	Memory            Memory
	SkipFence         string
	Failures          bool

	// Learned says that threads are run alone, so all registers must exist at the start.
	Learned bool

	Watch *watch.Watch

	Sites       source.Sites
	Fences      map[string]bool
	EndsDoorway bool // it has called EndDoorway
	NonAtomic   bool // it has a register that is not Atomic

	Statistics []string // the fields that have been met with StatisticsTag
	layouts    map[reflect.Type]*layout
}

// Memory is a memory model, with the values of explore.MemoryModel.
type Memory uint8

// The memory models.
const (
	Atomic Memory = iota
	Flickering
	StoreBuffers
)

// Lockers is a lock that gives each thread its Locker.
type Lockers interface{ Locker(p int) sync.Locker }

type (
	recoverer interface {
		Recover(ctx context.Context, p int) error
	}
	attempter interface{ Attempt() (held, last bool) }
	sharer    interface{ Shares() bool }
)

// ClockWait is how long a lock that may read the clock is left to wait.
const ClockWait = 1100 * time.Millisecond

// Chance ends the search if the lock's source shows that the clock or a random
// number steers it. Otherwise it reports whether the lock might read the clock.
func (s *Subject) Chance() (mayTime bool) {
	line, mayTime := s.Sites.Chance()
	if line != "" {
		watch.Cut("the clock or a random number decides what the lock does at %s, and the explorer cannot try every outcome", line)
	}
	return mayTime
}

// NoChance is what is still assumed once Chance and the tests have found nothing.
const NoChance = "neither the clock nor a random number steers the lock: none did in repeated runs, " +
	"and its source reads neither in a condition that ends a loop around an access"
