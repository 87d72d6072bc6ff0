package slogway

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/slogway/slogway/internal/input"
	"github.com/slogway/slogway/internal/recall"
)

// readRecall turns recall on if the options or the environment ask for it. It skips bad
// items, and returns them as an error.
func (a *assembler) readRecall() (errs error) {
	config := recall.Setting{Levels: a.Shape.Levels}
	set := func(source, text string) {
		if err := config.Set(text); err != nil {
			errs = errors.Join(errs, fmt.Errorf("%s: %w", source, err))
		}
	}
	set("Options.Recall", a.Recall)
	set(input.Setting(a.EnvName, "LOG_RECALL"))
	if !config.Off() {
		a.store = recall.NewStore(config, a.h.timeout)
	}
	return errs
}

// recalling returns the output h, made to write its kept records before an error. With
// recall off, the tree has no trace of it.
func (a *assembler) recalling(h slog.Handler) slog.Handler {
	if a.store == nil {
		return h
	}
	return a.store.Output(h)
}
