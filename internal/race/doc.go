// Package race has what differs when the race detector is built in.
package race
