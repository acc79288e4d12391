// Package bubble tells whether a goroutine is in a testing/synctest bubble.
package bubble

import "time"

// Owns reports whether now may be from a bubble's clock, which starts in the year 2000 and
// has no monotonic reading. Either sign is enough, so a wrong yes must cost only speed or detail.
func Owns(now time.Time) bool {
	const year2020 = 1577836800
	return now.Unix() < year2020 || now == now.Round(0) //nolint:staticcheck // == compares the monotonic reading too
}
