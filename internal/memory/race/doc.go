// Package race has what differs when the race detector is built in.
package race

import "sync/atomic"

// Peek loads word, and gives the race detector no edge from its writers.
func Peek(word *uint64) uint64 {
	Disable()
	v := atomic.LoadUint64(word)
	Enable()
	return v
}
