//go:build unix && !linux

package serve

func preferHugePages([]byte) {}
