//go:build !(unix || windows) || aix

package spool

import (
	"errors"
	"os"
)

func tryLock(*os.File) error { return errors.New("this system has no locks on files") }
func unlock(*os.File)        {}
