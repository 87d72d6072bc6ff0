package stack

import (
	"net/url"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
)

// A SiteCache keeps a value for each program counter, so it grows no larger than the
// program. The zero value is empty. Get takes no lock and does not allocate.
type SiteCache[T any] struct {
	first [slots]atomic.Pointer[siteEntry[T]] // spares most lookups in all
	all   sync.Map                            // program counter → *siteEntry[T]
}

const slots = 1024

func slot(pc uintptr) uintptr { return (pc ^ pc>>10) % slots }

type siteEntry[T any] struct {
	pc    uintptr
	value T
}

// Get returns the value for pc, or nil.
func (c *SiteCache[T]) Get(pc uintptr) *T {
	if e := c.first[slot(pc)].Load(); e != nil && e.pc == pc {
		return &e.value
	}
	return c.find(pc)
}

func (c *SiteCache[T]) find(pc uintptr) *T {
	found, ok := c.all.Load(pc)
	if !ok {
		return nil
	}
	e := found.(*siteEntry[T])
	c.first[slot(pc)].CompareAndSwap(nil, e) // two busy sites must not fight over it
	return &e.value
}

// Put keeps a value for pc, and returns it as Get will.
func (c *SiteCache[T]) Put(pc uintptr, value T) *T {
	e, _ := c.all.LoadOrStore(pc, &siteEntry[T]{pc, value})
	return &e.(*siteEntry[T]).value
}

// Function returns the full name of the function that a return address is in.
func Function(pc uintptr) string {
	frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
	return frame.Function
}

// Package returns the import path of the package that a return address is in, or
// "". For package main it is the import path of its folder and then "/main".
func Package(pc uintptr) string {
	name, _, _ := strings.Cut(Function(pc), "[") // type arguments may hold paths too
	last := strings.LastIndexByte(name, '/') + 1
	base, _, _ := strings.Cut(name[last:], ".")
	path := name[:last] + base
	if plain, err := url.PathUnescape(path); err == nil {
		path = plain // the linker escapes the dots in the last element
	}
	if path == "main" {
		if info, ok := debug.ReadBuildInfo(); ok {
			return info.Path + "/main"
		}
	}
	return path
}
