// Package race lets the locks tell the race detector which calls order each other, and hide
// from it those that must not. Without -race its functions do nothing.
package race

import "sync/atomic"

// Peek loads word. The race detector does not see the load, so it does not order the caller
// after the word's writers.
func Peek(word *uint64) uint64 {
	Disable()
	v := atomic.LoadUint64(word)
	Enable()
	return v
}
