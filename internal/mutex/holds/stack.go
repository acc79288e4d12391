//go:build fairlockdebug

package holds

import (
	"bytes"
	"fmt"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// origin is where a call was made.
type origin struct {
	goroutine uint64
	stack     []uintptr
}

const deepest = 64

func here() origin {
	stack, _ := callers(new([deepest]uintptr))
	return origin{goroutineID(), slices.Clone(stack)}
}

// callers returns the stack from the lock's public method upward, and the number of frames
// below that, of which callers itself is one.
func callers(space *[deepest]uintptr) (stack []uintptr, skipped int) {
	stack = space[:runtime.Callers(1, space[:])]
	for skipped < len(stack)-1 && isInternal(stack[skipped]) {
		skipped++
	}
	return stack[skipped:], skipped
}

// site is a hash of a stack.
type site uint64

func (o origin) site() (hash site) {
	for _, pc := range o.stack {
		hash = (hash ^ site(pc)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	return hash
}

// driver is the import path of package mutex.
var driver = path.Dir(reflect.TypeFor[origin]().PkgPath())

// isInternal reports whether a return address lies below the lock's public method.
func isInternal(pc uintptr) bool {
	name, ok := strings.CutPrefix(runtime.FuncForPC(pc-1).Name(), driver)
	pkg, _, _ := strings.Cut(name, ".")
	return ok && (pkg == "" || pkg == "/holds" || pkg == "/keyed")
}

func goroutineID() uint64 {
	var header [40]byte
	return idIn(header[:runtime.Stack(header[:], false)])
}

// idIn returns the number in a line such as "goroutine 7 [running]:", or 0.
func idIn(line []byte) uint64 {
	rest, ok := bytes.CutPrefix(line, []byte("goroutine "))
	digits, _, _ := bytes.Cut(rest, []byte(" "))
	if id, err := strconv.ParseUint(string(digits), 10, 64); ok && err == nil {
		return id
	}
	return 0
}

// maxDumped is the most goroutines for whose stacks the world may be stopped.
const maxDumped = 10_000

// living returns the goroutines that have not ended, or nil if there are too many to list.
func living() map[uint64]bool {
	count := runtime.NumGoroutine()
	if count > maxDumped {
		return nil
	}
	dump := make([]byte, 2048*(count+16))
	n := runtime.Stack(dump, true)
	for n == len(dump) {
		dump = make([]byte, 4*len(dump))
		n = runtime.Stack(dump, true)
	}
	ids := map[uint64]bool{}
	for _, stack := range bytes.Split(dump[:n], []byte("\n\n")) {
		ids[idIn(stack)] = true
	}
	return ids
}

// print writes up to so many frames, as a goroutine dump does.
func (o origin) print(text *strings.Builder, frames int) {
	for all, more := runtime.CallersFrames(o.stack), true; more && frames > 0; frames-- {
		var frame runtime.Frame
		frame, more = all.Next()
		if frame.Function != "runtime.goexit" && frame.Function != "runtime.main" {
			fmt.Fprintf(text, "    %s\n        %s:%d\n", frame.Function, frame.File, frame.Line)
		}
	}
}
