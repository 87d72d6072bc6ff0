package slogway

import (
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/slogway/slogway/envspec"
)

// Setup is [New], and also makes the Handler the default of packages slog and
// log. Records from log.Print are at INFO. Those from log.Fatal and log.Panic are
// at FATAL, and are written with all before them before the call goes on.
//
// A level that was set by [slog.SetLogLoggerLevel] stays the default level, unless opts
// or the environment give one. It is the level of log.Print too, then and later.
//
// While that Handler is open, Setup returns it again for the same options. For
// different ones it returns an error that names the difference. Functions are
// compared only as set or unset.
func Setup(opts *Options) (*Handler, error) {
	var o Options
	if opts != nil {
		o = *opts
		o.Handlers, o.Middleware = slices.Clone(o.Handlers), slices.Clone(o.Middleware)
		o.LeveledHandlers = slices.Clone(o.LeveledHandlers)
		o.Routes, o.ReopenOn = maps.Clone(o.Routes), slices.Clone(o.ReopenOn)
	}
	installed := &process.setup
	installed.Lock()
	defer installed.Unlock()
	if installed.handler == nil || !slices.Contains(process.cores(), installed.handler.core) {
		h, err := New(withSlogLevel(o))
		if err != nil {
			return nil, err
		}
		installed.handler, installed.opts = h, o
	} else if fields := differences(&installed.opts, &o); len(fields) > 0 {
		return nil, fmt.Errorf("slogway: Setup was already called, with a different %s", strings.Join(fields, ", "))
	}

	h := installed.handler
	SetDefault(slog.New(h))
	return h, nil
}

// withSlogLevel returns o with the level of slog's own default logger, unless o gives one.
func withSlogLevel(o Options) *Options {
	spec, _ := envspec.ParseWith(o.Spec, o.Shape.Levels) // New reports its errors
	if l := logLoggerLevel(); l != slog.LevelInfo && o.Level == nil && !hasDefault(spec) {
		o.Level = l
	}
	return &o
}

// differences names the fields in which two Options differ. It leaves out their
// values, since Output may hold a password.
func differences(a, b *Options) (fields []string) {
	va, vb := reflect.ValueOf(a).Elem(), reflect.ValueOf(b).Elem()
	for i := range va.NumField() {
		if !same(va.Field(i), vb.Field(i)) {
			fields = append(fields, "Options."+va.Type().Field(i).Name)
		}
	}
	return fields
}

// same is like reflect.DeepEqual, but compares pointers by identity, and functions
// only as set or unset.
func same(a, b reflect.Value) bool {
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return !a.IsValid() && !b.IsValid()
	}
	all := func(n int, part func(reflect.Value, int) reflect.Value) bool {
		for i := range n {
			if !same(part(a, i), part(b, i)) {
				return false
			}
		}
		return true
	}
	switch a.Kind() {
	case reflect.Func:
		return a.IsNil() == b.IsNil()
	case reflect.Interface:
		return same(a.Elem(), b.Elem())
	case reflect.Struct:
		return all(a.NumField(), reflect.Value.Field)
	case reflect.Slice, reflect.Array:
		return a.Len() == b.Len() && all(a.Len(), reflect.Value.Index)
	case reflect.Map:
		keys := a.MapKeys()
		return a.Len() == b.Len() && all(len(keys), func(m reflect.Value, i int) reflect.Value { return m.MapIndex(keys[i]) })
	}
	return a.Equal(b)
}
