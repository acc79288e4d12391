package park

import (
	"github.com/fairlock/fairlock/internal/memory/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Event is something that happens once, and that any goroutines may wait for. The
// zero value has happened.
type Event struct {
	channel  chan struct{}
	explored *witness.Witness // stands in for the channel
}

// Closed is a channel that has been closed.
var Closed = func() <-chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// NewEvent returns one that has yet to happen.
func NewEvent(mem *safemem.Memory) Event {
	return Event{make(chan struct{}), witness.New(mem, "event")}
}

// Fire makes e happen.
func (e Event) Fire() {
	if e.explored != nil {
		e.explored.Swap(1)
	}
	close(e.channel)
}

// done returns a channel that is closed once e has happened.
func (e Event) done() <-chan struct{} {
	if e.channel == nil {
		return Closed
	}
	return e.channel
}

// Happened reports whether e has happened.
func (e Event) Happened() bool {
	if e.explored != nil {
		return e.explored.Load() != 0
	}
	select {
	case <-e.done():
		return true
	default:
		return false
	}
}

// Await returns once e has happened, or limit is reached.
func (e Event) Await(limit *Limit) {
	switch {
	case e.explored != nil:
		e.explored.Memory.Await(func() bool { return e.Happened() || limit.Reached() })
	case limit == nil:
		<-e.done()
	default:
		limit.await(e.done())
	}
}
