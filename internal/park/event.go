package park

import (
	"context"

	"github.com/fairlock/fairlock/safemem"
)

// Event is something that happens once, and that any goroutines may wait for.
type Event struct {
	channel chan struct{}

	// Under the explorer, a register stands in for the channel.
	mem      *safemem.Memory
	register *safemem.Word
}

// Init readies e for use on mem.
func (e *Event) Init(mem *safemem.Memory) {
	if e.channel = make(chan struct{}); mem.Explored() {
		register := mem.Word("event")
		e.mem, e.register = mem, &register
	}
}

// Fire makes e happen.
func (e *Event) Fire() {
	if e.register != nil {
		e.register.Swap(1)
	}
	close(e.channel)
}

// Channel returns a channel that Fire closes.
func (e *Event) Channel() <-chan struct{} { return e.channel }

// Fired reports whether e has happened.
func (e *Event) Fired() bool {
	if e.register != nil {
		return e.register.Load() != 0
	}
	select {
	case <-e.channel:
		return true
	default:
		return false
	}
}

// AwaitEither returns once a or b has happened, or ctx is done.
func AwaitEither(ctx context.Context, a, b *Event) {
	if a.register != nil {
		a.mem.Await(func() bool { return a.Fired() || b.Fired() || ctx.Err() != nil })
		return
	}
	select {
	case <-a.channel:
	case <-b.channel:
	case <-ctx.Done():
	}
}
