package value

import "iter"

// maxErrors bounds the errors that [Chain] yields, since Unwrap may never end.
const maxErrors = 100

// Original returns the error that a frozen err stands for, or else err.
func Original(err error) error {
	if s, ok := err.(standIn); ok { // only the outermost can be a stand-in
		return s.frozen().original.(error)
	}
	return err
}

type tooMany struct{}

func (tooMany) Error() string { return TooDeep }

// Chain yields the original of err and then all that it wraps, depth first. If
// they are too many, the last one has the text [TooDeep].
func Chain(err error) iter.Seq[error] {
	return func(yield func(error) bool) {
		room := maxErrors
		chain(err, &room, yield)
	}
}

func chain(err error, room *int, yield func(error) bool) bool {
	if err = Original(err); err == nil {
		return true
	}
	if *room--; *room < 0 {
		yield(tooMany{})
		return false
	}
	if !yield(err) {
		return false
	}
	var one error
	var many []error
	_ = Guard(err, func() error { // an Unwrap that panics ends its branch
		switch err := err.(type) { //nolint:errorlint // this is the walk itself
		case interface{ Unwrap() error }:
			one = err.Unwrap()
		case interface{ Unwrap() []error }:
			many = err.Unwrap()
		}
		return nil
	})
	for _, cause := range many {
		if !chain(cause, room, yield) {
			return false
		}
	}
	return chain(one, room, yield)
}
