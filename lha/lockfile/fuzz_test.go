//go:build linux || darwin || windows

package lockfile

import (
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzContent writes some bytes over the sample, and may cut it short. Whatever results
// either is a lock that works, or gives an error and stays as it is.
func FuzzContent(f *testing.F) {
	f.Add([]byte{}, uint32(0), uint32(0))
	f.Add([]byte("4321\n"), uint32(0), uint32(fileSize-5))
	f.Add([]byte{0}, uint32(readyAt), uint32(100))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff}, uint32(headerEnd), uint32(0))
	f.Add([]byte("more"), uint32(fileSize), uint32(0))
	f.Fuzz(func(t *testing.T, patch []byte, at, cut uint32) {
		at %= fileSize + 1
		content := slices.Concat(sample[:at], patch, sample[min(int(at)+len(patch), fileSize):])
		content = content[:len(content)-int(cut%uint32(len(content)+1))]
		path := pathWith(t, content)

		calls, _ := Inspect(path) // an error is as good
		require.Empty(t, calls)
		m, err := Open(path)
		if err != nil {
			require.Equal(t, content, must(os.ReadFile(path)))
			return
		}
		defer func() { require.NoError(t, m.Close()) }()
		require.True(t, m.TryLock())
		require.False(t, opened(t, path).TryLock())
		requireCalls(t, m, os.Getpid())
		m.Unlock()
	})
}
