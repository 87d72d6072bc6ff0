//go:build unix && !linux

package console

func grow(int) {}
