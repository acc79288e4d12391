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
	var pcs [deepest]uintptr
	stack := pcs[:runtime.Callers(1, pcs[:])]
	for len(stack) > 1 && isInternal(stack[0]) {
		stack = stack[1:]
	}
	return origin{goroutineID(), slices.Clone(stack)}
}

var internal = path.Dir(reflect.TypeFor[origin]().PkgPath()) + "/"

// isInternal reports whether a return address lies below the lock's public method.
func isInternal(pc uintptr) bool {
	name, ok := strings.CutPrefix(runtime.FuncForPC(pc-1).Name(), internal)
	pkg, _, _ := strings.Cut(name, ".")
	return ok && (pkg == "holds" || pkg == "mutex" || pkg == "keyed")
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

// living returns the goroutines that have not ended.
func living() map[uint64]bool {
	dump := make([]byte, 1<<16)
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
