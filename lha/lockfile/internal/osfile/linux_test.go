//go:build linux

package osfile

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestNetworkFileSystemsAreRefused(t *testing.T) {
	require.ErrorContains(t, checkType(unix.NFS_SUPER_MAGIC), "NFS")
	require.NoError(t, checkType(unix.TMPFS_MAGIC))
}
