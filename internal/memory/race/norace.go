//go:build !race

package race

// Enabled reports whether the race detector is built in.
const Enabled = false

// Slowdown is about how many times longer an atomic load takes in this build.
const Slowdown = 1

// Disable does nothing in this build.
func Disable() {}

// Enable does nothing in this build.
func Enable() {}

// Acquire does nothing in this build.
func Acquire[T any](*T) {}

// Release does nothing in this build.
func Release[T any](*T) {}

// AcquireBeside does nothing in this build.
func AcquireBeside(*uint64) {}

// ReleaseBeside does nothing in this build.
func ReleaseBeside(*uint64) {}
