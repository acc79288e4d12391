package source

import (
	"regexp"
	"runtime"
	"strconv"
	"strings"
)

var (
	dumpHeader = regexp.MustCompile(`^goroutine (\d+) .*?\[([^\],]*)`)
	dumpFrame  = regexp.MustCompile(`(?m)^(\S.*)\(.*\)\n\t(.*):(\d+)`)
)

// Goroutine returns the number of the calling goroutine.
func Goroutine() string {
	header := make([]byte, 200)
	return dumpHeader.FindStringSubmatch(string(header[:runtime.Stack(header, false)]) + "[")[1]
}

// Running looks at a goroutine and its coroutines, of which one at a time runs. If
// that one is in the lock's code, Running returns the line, and the runtime's name
// for the wait that it is in. That name is empty if it is not waiting.
func Running(goroutine string) (line, wait string, ok bool) {
	for _, dump := range strings.Split(allStacks(), "\n\n") {
		header := dumpHeader.FindStringSubmatch(dump)
		if header == nil || header[2] == "coroutine" {
			continue
		}
		isCoroutine := strings.Contains(dump, "\ncreated by iter.") && strings.Contains(dump, " in goroutine "+goroutine+"\n")
		if header[1] != goroutine && !isCoroutine {
			continue
		}
		for _, frame := range dumpFrame.FindAllStringSubmatch(dump, -1) {
			if isLocks(frame[1], frame[2]) {
				number, _ := strconv.Atoi(frame[3]) // it matched \d+
				return lineName(frame[2], number), waitOf(header[2], dump), true
			}
		}
	}
	return "", "", false
}

// programsWait matches the states in which a goroutine waits because its own code asked to.
var programsWait = regexp.MustCompile(`^(chan |select|sync\.|sleep|IO wait|syscall)`)

// waitOf returns state, unless the goroutine is running or the runtime has only paused it. Any
// allocation can pause, even in "semacquire": a collection cannot start while the dump is made.
func waitOf(state, dump string) string {
	if programsWait.MatchString(state) || strings.Contains(dump, ".runtime_Semacquire(") {
		return state
	}
	return ""
}

func allStacks() string {
	for size := 1 << 20; ; size *= 4 {
		buffer := make([]byte, size)
		if n := runtime.Stack(buffer, true); n < size {
			return string(buffer[:n])
		}
	}
}
