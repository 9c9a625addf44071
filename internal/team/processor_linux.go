package team

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// yieldProcessor lets a thread that shares this processor run.
func yieldProcessor() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }

// processor returns the number of the processor that this thread is on.
func processor() (cpu int32) {
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&cpu)), 0, 0)
	return cpu
}

// leaveProcessor moves this thread off a processor, if it is on it, and leaves
// its affinity as it was. In a virtual machine, Linux often wakes a thread beside
// the one that woke it, and takes longer to part them than a small problem lasts.
func leaveProcessor(cpu int32) {
	if processor() != cpu {
		return
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var allowed unix.CPUSet
	if unix.SchedGetaffinity(0, &allowed) != nil {
		return
	}
	others := allowed
	if others.Clear(int(cpu)); unix.SchedSetaffinity(0, &others) == nil {
		_ = unix.SchedSetaffinity(0, &allowed) // it was allowed a moment ago
	}
}
