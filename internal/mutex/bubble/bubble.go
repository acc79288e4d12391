// Package bubble tells whether a goroutine is in a testing/synctest bubble. The locks need
// to know, because a bubble has its own clock, and its channels must not be used outside it.
package bubble

import "time"

var processStart = time.Now()

// Owns reports whether now, a result of time.Now, came from a bubble's clock.
//
// That clock has no monotonic reading. In Go 1.24, where synctest was an experiment, it
// has one that counts from 1970. The date is no guide, since a machine's may be wrong.
func Owns(now time.Time) bool {
	const twentyYears = 20 * 365 * 24 * time.Hour
	return now == now.Round(0) || now.Sub(processStart) > twentyYears //nolint:staticcheck // == compares the monotonic reading too
}

// Inside reports whether the caller is in a bubble.
func Inside() bool { return Owns(time.Now()) }
