//go:build !linux

package team

func yieldProcessor() {}

func processor() int32 { return 0 }

func leaveProcessor(int32) {}
