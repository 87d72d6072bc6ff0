package value

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"
)

func TestAttrsAreTheSameInPlaceAndCopied(t *testing.T) {
	if !knowsRecord {
		t.Error("slog.Record has changed, so its attrs are copied; update recordFields")
	}
	r := slog.NewRecord(time.Time{}, slog.LevelInfo, "m", 0)
	for i := range 12 {
		if inPlace, copied := slices.Concat(Attrs(&r)), copyAttrs(&r); len(copied) != i || !slices.EqualFunc(inPlace, copied, slog.Attr.Equal) {
			t.Errorf("with %d attrs: read %v in place, and copied %v", i, inPlace, copied)
		}
		r.AddAttrs(slog.Int(fmt.Sprint("k", i), i))
	}
}
