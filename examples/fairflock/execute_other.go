//go:build !linux

package main

import (
	"errors"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// execute is not reached, since no lock file can be opened here.
func execute(*lockfile.Mutex, []string) (status int, killed bool, err error) {
	return 0, false, errors.ErrUnsupported
}
