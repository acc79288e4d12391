//go:build !go1.25

package locktest

import (
	"testing"

	"github.com/fairlock/fairlock/internal/check/fair"
)

// bubbleTests need testing/synctest.
var bubbleTests map[string]func(*testing.T, fair.Mutex)
