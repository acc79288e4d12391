//go:build !linux

package poll

// yieldThread would offer the core to other threads. Here the sleeps do that.
func yieldThread() {}
