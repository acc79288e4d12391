//go:build !(linux || darwin || windows)

package lockfile

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func TestOpenIsUnsupported(t *testing.T) {
	path := filepath.Join(locktest.TempDir(t), "lock")
	_, err := Open(path)
	require.ErrorIs(t, err, errors.ErrUnsupported)
	require.NoFileExists(t, path)
}
