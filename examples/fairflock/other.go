//go:build !linux

package main

import (
	"context"
	"errors"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// No lock file can be opened here, so there is never a place to give up or a command to run.

type stops struct{}

func catchStops() stops { return stops{} }
func (stops) end()      {}
func dieOfInterrupt()   {}

func (stops) watch() (context.Context, func() func()) {
	return context.Background(), func() func() { return nil }
}

func execute(*lockfile.Mutex, options) (ending, error) { return ending{}, errors.ErrUnsupported }
