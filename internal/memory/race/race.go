//go:build race

package race

import (
	"runtime"
	"unsafe"
)

// Enabled reports whether the race detector is built in.
const Enabled = true

// Slowdown is about how many times longer an atomic load takes in this build.
const Slowdown = 100

// Disable hides the calling goroutine's synchronization until Enable.
func Disable() { runtime.RaceDisable() }

// Enable undoes Disable.
func Enable() { runtime.RaceEnable() }

// Acquire orders the caller after every Release of p, and every atomic write.
func Acquire[T any](p *T) { runtime.RaceAcquire(unsafe.Pointer(p)) }

// Release is the other half of Acquire.
func Release[T any](p *T) { runtime.RaceReleaseMerge(unsafe.Pointer(p)) }

// AcquireBeside is Acquire on a second address within word.
func AcquireBeside(word *uint64) { runtime.RaceAcquire(unsafe.Add(unsafe.Pointer(word), 4)) }

// ReleaseBeside is the other half of AcquireBeside.
func ReleaseBeside(word *uint64) {
	runtime.RaceReleaseMerge(unsafe.Add(unsafe.Pointer(word), 4))
}
