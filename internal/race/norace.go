//go:build !race

// Package race tells whether the race detector is built in.
package race

// Enabled reports whether the race detector is built in.
const Enabled = false
