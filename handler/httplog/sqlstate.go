package httplog

import (
	"errors"
	"net/http"
)

var (
	invalidValue = Error{Status: http.StatusBadRequest, Code: "INVALID_VALUE", Message: "A value is missing or not valid."}
	tryAgain     = Error{Status: http.StatusServiceUnavailable, Code: "TRY_AGAIN", Message: "The request met another. Try again."}
	unavailable  = Error{Status: http.StatusServiceUnavailable}
)

// sqlStates has the replies for states and classes, with PostgreSQL's names for
// them. Those that mean a fault in the program are absent, and so give a 500.
var sqlStates = map[string]Error{
	"08":    unavailable,                                                                            // connection_exception
	"22":    invalidValue,                                                                           // data_exception
	"23":    {Status: http.StatusConflict, Message: "This conflicts with other data."},              // integrity_constraint_violation
	"23502": invalidValue,                                                                           // not_null_violation
	"23505": {Status: http.StatusConflict, Code: "ALREADY_EXISTS", Message: "This already exists."}, // unique_violation
	"23514": invalidValue,                                                                           // check_violation
	"40001": tryAgain,                                                                               // serialization_failure
	"40P01": tryAgain,                                                                               // deadlock_detected
	"53":    unavailable,                                                                            // insufficient_resources
	"55P03": tryAgain,                                                                               // lock_not_available
	"57":    unavailable,                                                                            // operator_intervention
}

// sqlReply returns the reply for an error from a database, or nil.
func (c *serverConfig) sqlReply(err error) *Error {
	var sqlErr interface{ SQLState() string }
	if !errors.As(err, &sqlErr) {
		return nil
	}
	state := sqlErr.SQLState()
	for _, table := range []map[string]Error{c.SQLStates, sqlStates} {
		for _, key := range []string{state, state[:min(2, len(state))]} {
			if e, ok := table[key]; ok {
				return &e
			}
		}
	}
	return nil
}
