//go:build race

package race

import (
	"runtime"
	"sync/atomic"
)

// Enabled reports whether the race detector is built in.
const Enabled = true

// Peek loads word, and gives the race detector no edge from its writers.
func Peek(word *atomic.Uint64) uint64 {
	runtime.RaceDisable()
	defer runtime.RaceEnable()
	return word.Load()
}
