//go:build linux || darwin

package lockfile

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func wasKilled(state *os.ProcessState) bool {
	return state.Sys().(syscall.WaitStatus).Signal() == syscall.SIGKILL
}

// stop returns once the child has stopped.
func (c *child) stop() {
	require.NoError(c.t, c.Process.Signal(unix.SIGSTOP))
	var err error = unix.EINTR
	for errors.Is(err, unix.EINTR) {
		_, err = unix.Wait4(c.Process.Pid, nil, unix.WUNTRACED, nil)
	}
	require.NoError(c.t, err)
}

func (c *child) resume() { require.NoError(c.t, c.Process.Signal(unix.SIGCONT)) }

// overwrite does what a shell's > does, and returns the file's new content.
func overwrite(t *testing.T, path string, content []byte) []byte {
	t.Helper()
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return content
}

// lockAsAStranger locks the whole file, as another program might.
func lockAsAStranger(t *testing.T, file *os.File) {
	t.Helper()
	require.NoError(t, unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}))
}

func TestAPipeIsAnError(t *testing.T) {
	pipe := newPath(t)
	require.NoError(t, unix.Mkfifo(pipe, 0o600))
	_, err := Open(pipe)
	require.ErrorContains(t, err, "is a pipe")
}

// die does to m what the kernel does to a process that dies.
func die(t *testing.T, m *Mutex) {
	t.Helper()
	require.NoError(t, m.handle.file.Close())
	if keeper := m.handle.keeper; keeper != nil {
		require.NoError(t, keeper.Close())
	}
}

func TestOnlyFileKeepsAHandleAliveInAChild(t *testing.T) {
	for _, passed := range []bool{false, true} {
		path := newPath(t)
		m, other := must(Open(path)), opened(t, path)
		m.Lock()
		cat := exec.Command("cat")
		input, err := cat.StdinPipe()
		require.NoError(t, err)
		file := must(m.File())
		if passed {
			cat.ExtraFiles = []*os.File{file}
		}
		require.NoError(t, cat.Start())
		require.NoError(t, file.Close())

		die(t, m)
		if passed {
			require.False(t, other.TryLock())
			require.NoError(t, input.Close())
		}
		locktest.Until(t, "the lock is free", other.TryLock)
		_ = input.Close() // perhaps again
		require.NoError(t, cat.Wait())
	}
}

func TestFileCoversOneHoldAndCannotBeWritten(t *testing.T) {
	path := newPath(t)
	other := opened(t, path)
	for _, c := range []struct{ beforeLock, unlocked bool }{{false, false}, {false, true}, {true, false}, {true, true}} {
		m := must(Open(path))
		if !c.beforeLock {
			m.Lock()
		}
		file := must(m.File())
		_, err := file.WriteString("x")
		require.ErrorIs(t, err, syscall.EBADF)
		if c.beforeLock {
			m.Lock()
		}
		if c.unlocked {
			m.Unlock()
			m.Lock()
		}
		die(t, m)
		if !c.unlocked {
			require.False(t, other.TryLock(), "%+v", c)
			require.NoError(t, file.Close())
		}
		locktest.Until(t, "the lock is free", other.TryLock)
		require.True(t, other.Abandoned())
		other.Unlock()
		_ = file.Close() // perhaps again
	}
}
