package thread

import (
	"reflect"
	"runtime"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// ForbidStrays makes it an error, until end is called, for a thread to use a register of a memory
// that is not the explorer's. The search would not see that register.
func ForbidStrays() (end func()) { return sim.OnStray(checkCaller) }

// Such a register knows no Process, so only the stack can tell a thread from a bystander.
func checkCaller() {
	var shallow [source.MaxDepth]uintptr
	stack := shallow[:]
	depth := runtime.Callers(1, stack)
	for depth == len(stack) {
		stack = make([]uintptr, 4*len(stack))
		depth = runtime.Callers(1, stack)
	}
	const outermost = 6 // frames, among which a thread has run
	run := reflect.ValueOf((*Process).run).Pointer()
	for _, pc := range stack[max(0, depth-outermost):depth] {
		if runtime.FuncForPC(pc-1).Entry() == run {
			watch.Fail("the lock uses a register that is not on the memory it was given, at %v: make each with a method of that memory, "+
				"since a zero value is on the real one", new(source.Sites).Here(source.MaxDepth))
		}
	}
}
