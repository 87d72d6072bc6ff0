package output_test

import (
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/slogway/slogway/internal/dev/logtest"
	"github.com/slogway/slogway/internal/output"
	"github.com/slogway/slogway/rolling"
)

// leavesFolder matches what may name a file outside the test's folder.
var leavesFolder = regexp.MustCompile(`(^|[^a-z0-9])[/\\]|\.\.|~|%(2[EeFf]|5[Cc]|7[Ee])|:[/\\]`)

func FuzzOutputsCanBeOpenedOrAreRefused(f *testing.F) {
	for _, seed := range []string{
		"split?at=warn&copy,file:logs/app.log?size=10m&every=daily&keep=7&symlink", `["stdout", 'a.log?log=warn;db']`,
		"- {tenant}/a.log?format={msg}%2C\n- none", "a.log?size=1,5m", "file:%24a?date=yyyy&tz=UTC", "auto?mode=600", "a.log,a",
	} {
		f.Add(seed)
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		if leavesFolder.MatchString(text) {
			return
		}
		t.Chdir(dir)
		outputs, err := output.Parse("source", text)
		logtest.Equal(t, "left behind", logtest.Names(t, "."), "")
		if err != nil {
			logtest.Equal(t, "the error names its source", strings.HasPrefix(err.Error(), "source: "), true)
			return
		}
		for _, out := range outputs {
			if out.Kind == output.File {
				logtest.OK(t, rolling.Check(out.Path, &out.File))
			}
		}
		again, err := output.Parse("source", "\ufeff"+text+"\r\n")
		if err != nil || !reflect.DeepEqual(paths(again), paths(outputs)) {
			t.Errorf("with a mark and a line end: %q, %v; want %q", paths(again), err, paths(outputs))
		}
	})
}

func paths(outputs []*output.Destination) (paths []string) {
	for _, out := range outputs {
		paths = append(paths, out.Path)
	}
	return paths
}
