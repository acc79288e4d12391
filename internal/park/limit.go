package park

import (
	"context"

	"github.com/fairlock/fairlock/safemem"
)

// Limit is the end of a context. To test or await it runs none of the context's
// code, which may want the very lock that the caller holds. A nil Limit never comes.
type Limit struct {
	done     <-chan struct{}
	explored context.Context // the explorer cannot see a channel, so it polls Err
}

// LimitOf returns the end of ctx, for a wait on mem, or nil if it has none. The
// caller lends the space, so that nothing is allocated.
func LimitOf(ctx context.Context, mem *safemem.Memory, space *Limit) *Limit {
	space.done = ctx.Done()
	if mem.Explored() {
		space.explored = ctx
	} else if space.done == nil {
		return nil
	}
	return space
}

// Reached reports whether the context has ended.
func (l *Limit) Reached() bool {
	if l == nil {
		return false
	}
	if l.explored != nil {
		return l.explored.Err() != nil
	}
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}
