//go:build fairlockdebug

package holds

import (
	"reflect"
	"runtime/pprof"
	"sync"
)

// stackTable is the pprof profile of the holds that stand.
//
// pprof's Add takes the stack of its caller, but a ticket's hold begins in whichever
// goroutine hands it the lock. And a profile's map never shrinks. So this writes to that
// map itself, if it has the layout of Go 1.23 to 1.27. Otherwise it falls back on Add.
type stackTable struct {
	*pprof.Profile
	guard  *sync.Mutex
	stacks *map[any][]uintptr // pprof's type
	peak   int
}

var profile = newStackTable("fairlock")

func newStackTable(name string) *stackTable {
	p := pprof.Lookup(name) // another copy of this module may have made it
	if p == nil {
		p = pprof.NewProfile(name)
	}
	return &stackTable{Profile: p, guard: fieldOf[sync.Mutex](p, "mu"), stacks: fieldOf[map[any][]uintptr](p, "m")}
}

func fieldOf[T any](p *pprof.Profile, name string) *T {
	field := reflect.ValueOf(p).Elem().FieldByName(name)
	if !field.IsValid() || field.Type() != reflect.TypeFor[T]() {
		return nil
	}
	return (*T)(field.Addr().UnsafePointer())
}

func (t *stackTable) add(c *call) {
	if t.guard == nil || t.stacks == nil {
		t.Add(c, 0)
		return
	}
	t.guard.Lock()
	defer t.guard.Unlock()
	(*t.stacks)[c] = c.stack
	t.peak = max(t.peak, len(*t.stacks))
}

func (t *stackTable) remove(c *call) {
	t.Remove(c)
	if t.guard == nil || t.stacks == nil {
		return
	}
	t.guard.Lock()
	defer t.guard.Unlock()
	*t.stacks = shrunk(*t.stacks, &t.peak)
}
