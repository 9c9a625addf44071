//go:build !linux

package memory

func installed() float64 { return maxBytes }

func preferHugePages([]float64) {}
