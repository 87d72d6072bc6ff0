package worker

import (
	"reflect"
	"testing"
)

func TestEntryFitsACacheLine(t *testing.T) {
	if size := reflect.TypeFor[entry]().Size(); size > 64 {
		t.Errorf("an entry takes %d bytes", size)
	}
}
