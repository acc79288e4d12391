package park

import (
	"context"
	"reflect"
	"time"

	"github.com/fairlock/fairlock/safemem"
)

// Limit is the end of a context. To test or await it runs none of the context's code,
// which may want the very lock that the caller holds. A nil Limit is never reached.
// A Limit is for one goroutine. Another needs a copy.
type Limit struct {
	done     <-chan struct{}
	explored context.Context // the explorer cannot see a channel, so it polls Err

	// reached remembers a receive from done. A faulty context may send to that channel
	// instead of closing it, and a second receive would then find nothing.
	reached bool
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

// CopyFrom makes an unused l end when other does. other may be nil.
func (l *Limit) CopyFrom(other *Limit) {
	if other != nil {
		*l = *other
	}
}

// Reached reports whether the context has ended.
func (l *Limit) Reached() bool {
	switch {
	case l == nil:
		return false
	case l.explored != nil:
		return l.explored.Err() != nil
	case l.done == nil:
		return false
	}
	select {
	case <-l.done:
		l.reached = true
	default:
	}
	return l.reached
}

// await receives from c and reports true, unless l is reached first.
func (l *Limit) await(c <-chan struct{}) bool {
	if l.reached {
		return false
	}
	select {
	case <-c:
		return true
	case <-l.done:
		l.reached = true
		return false
	}
}

// The types of package context's own contexts.
var backgroundType, todoType, cancelType, deadlineType, withoutCancelType, valueType reflect.Type

func init() {
	background := context.Background()
	withCancel, cancel := context.WithCancel(background)
	defer cancel()
	withDeadline, cancelDeadline := context.WithDeadline(background, time.Time{})
	defer cancelDeadline()

	backgroundType = reflect.TypeOf(background)
	todoType = reflect.TypeOf(context.TODO())
	cancelType = reflect.TypeOf(withCancel)
	deadlineType = reflect.TypeOf(withDeadline)
	withoutCancelType = reflect.TypeOf(context.WithoutCancel(background))
	valueType = reflect.TypeOf(context.WithValue(background, Limit{}, 0))
}

// HasStandardDone reports whether ctx.Done is known to run only the code of package
// context, which neither panics nor takes a lock of the program's.
func HasStandardDone(ctx context.Context) bool {
	switch reflect.TypeOf(ctx) {
	case backgroundType, todoType, cancelType, deadlineType, withoutCancelType:
		return true
	case valueType: // its Done is that of the parent, which it embeds
		if field := reflect.Indirect(reflect.ValueOf(ctx)).Field(0); field.CanInterface() {
			parent, ok := field.Interface().(context.Context)
			return ok && HasStandardDone(parent)
		}
	}
	return false
}
