//go:build !linux

package lockfile

import (
	"context"
	"errors"
	"fmt"
	"runtime"
)

// handle is never made here.
type handle struct{}

var errUnsupported = fmt.Errorf("needs Linux, not %s: %w", runtime.GOOS, errors.ErrUnsupported)

func inspect(string) ([]Call, error)                { return nil, errUnsupported }
func (*handle) calls() ([]Call, error)              { return nil, errUnsupported }
func open(context.Context, string) (*handle, error) { return nil, errUnsupported }
func (*handle) lock(context.Context) error          { return errUnsupported }
func (*handle) tryLock() bool                       { return false }
func (*handle) unlock() (bool, error)               { return false, errUnsupported }
func (*handle) wasAbandoned() bool                  { return false }
func (*handle) waiters() (int, error)               { return 0, errUnsupported }
func (*handle) duplicate(string) (int, error)       { return 0, errUnsupported }
func (*handle) close() error                        { return errUnsupported }
