//go:build !race

package race

import "sync/atomic"

// Enabled reports whether the race detector is built in.
const Enabled = false

// Peek loads word, and gives the race detector no edge from its writers.
func Peek(word *atomic.Uint64) uint64 { return word.Load() }
