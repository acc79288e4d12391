package lockfile

import (
	"errors"
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/windows"
)

// wasKilled tells Kill's status from that of a panic, which is 2.
func wasKilled(state *os.ProcessState) bool { return state.ExitCode() == 1 }

func (c *child) stop()   { c.call("NtSuspendProcess") }
func (c *child) resume() { c.call("NtResumeProcess") }

func (c *child) call(function string) {
	process, err := windows.OpenProcess(windows.PROCESS_SUSPEND_RESUME, false, uint32(c.Process.Pid))
	require.NoError(c.t, err)
	status, _, _ := windows.NewLazySystemDLL("ntdll.dll").NewProc(function).Call(uintptr(process))
	require.Zero(c.t, status)
	require.NoError(c.t, windows.CloseHandle(process))
}

// overwrite returns the file's new content. That is padded with zeros, since a file that
// is mapped cannot be cut.
func overwrite(t *testing.T, path string, content []byte) []byte {
	t.Helper()
	padded := make([]byte, fileSize)
	copy(padded, content)
	file := must(os.OpenFile(path, os.O_WRONLY, 0))
	must(file.Write(padded))
	require.NoError(t, file.Close())
	return padded
}

// lockAsAStranger locks the whole file, as another program might.
func lockAsAStranger(t *testing.T, file *os.File) {
	t.Helper()
	require.NoError(t, windows.LockFileEx(windows.Handle(file.Fd()), 0, 0, math.MaxUint32, math.MaxUint32, new(windows.Overlapped)))
}

func TestFileIsUnsupported(t *testing.T) {
	m := opened(t, newPath(t))
	m.Lock()
	_, err := m.File()
	require.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestTheFileCannotBeDeletedUntilItsHandlesHaveClosed(t *testing.T) {
	path := newPath(t)
	m := opened(t, path)
	require.Error(t, os.Remove(path))
	require.NoError(t, m.Close())
	require.NoError(t, os.Remove(path))
}
