//go:build !linux

package team

func yieldProcessor() {}
