package poll

import "syscall"

// yieldThread offers the core to other threads. With more of those than cores,
// the one that is awaited may be among them, and Gosched would not let it run.
func yieldThread() {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) // it cannot fail
}
