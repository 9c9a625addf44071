package team

import "syscall"

// yieldProcessor lets a thread that shares this processor run.
func yieldProcessor() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
