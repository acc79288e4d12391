//go:build !linux

package lockfile

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOpenIsUnsupported(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	_, err := Open(path)
	require.ErrorIs(t, err, errors.ErrUnsupported)
	require.NoFileExists(t, path)
}
