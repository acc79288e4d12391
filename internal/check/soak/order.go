package soak

import (
	"fmt"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/check/fair"
)

// orderCheck tests the order from outside. A holder notes how many calls of Lock
// are surely among the counted waiters, and which calls have started. Until that
// many early calls of Lock have entered, any later call that enters has
// overtaken one.
type orderCheck struct {
	allowed                  int
	calls                    atomic.Int64
	othersBegun, othersEnded atomic.Int64 // calls that read, or may give up

	// Guarded by the mutex under test.
	owed      int64
	lastEarly int64
	overtakes []int // by goroutine
	checks    int64
}

// passesAWriter is called by each reader, who may only read c.
func (c *orderCheck) passesAWriter(number int64) bool { return c.owed > 0 && number > c.lastEarly }

// enter is called by each exclusive holder, with the number that its call drew from calls.
func (c *orderCheck) enter(m fair.Mutex, id int, number int64, plain bool) error {
	if c.owed > 0 {
		c.checks++
		if number > c.lastEarly {
			c.overtakes[id]++
			if c.overtakes[id] > c.allowed {
				return fmt.Errorf("order broken: goroutine %d entered %d times before a waiter that was counted before it called",
					id, c.overtakes[id])
			}
		} else if plain {
			c.owed--
		}
		return nil
	}
	ended := c.othersEnded.Load()
	waiters := int64(m.Waiters())
	c.owed = waiters - (c.othersBegun.Load() - ended)
	c.lastEarly = c.calls.Load()
	clear(c.overtakes)
	return nil
}
