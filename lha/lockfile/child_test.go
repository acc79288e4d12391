//go:build linux || darwin || windows

package lockfile

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

const childVariable = "LOCKFILE_TEST_CHILD"

// TestMain makes the test binary a child that obeys commands, if it is started as one.
func TestMain(m *testing.M) {
	if path := os.Getenv(childVariable); path != "" {
		obey(path)
		syscall.Exit(0) // under -race, os.Exit waits for a second
	}
	goleak.VerifyTestMain(m)
}

func must[T *Mutex | *os.File | *osfile.File | []byte | int](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func obey(path string) {
	var m *Mutex
	for commands := bufio.NewScanner(os.Stdin); commands.Scan(); {
		reply := "ok"
		switch command, argument, _ := strings.Cut(commands.Text(), " "); command {
		case "open":
			m = must(Open(path))
		case "lock":
			m.Lock()
			reply = fmt.Sprint("abandoned=", m.Abandoned())
		case "unlock":
			m.Unlock()
		case "sign":
			m.Lock()
			log := must(os.OpenFile(path+".log", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600))
			must(log.WriteString(argument))
			_ = log.Close()
			m.Unlock()
		case "create":
			for i := 0; ; i++ {
				_ = must(Open(fmt.Sprint(path, argument, "-", i))).Close()
				fmt.Println("ok")
			}
		case "storm":
			brave(path, argument)
		}
		fmt.Println(reply)
	}
}

// child is another process, with a handle on a lock file.
type child struct {
	*exec.Cmd
	t       *testing.T
	in      io.Writer
	replies *bufio.Scanner
}

func start(t *testing.T, path string) *child {
	t.Helper()
	c := &child{Cmd: exec.Command(locktest.Self(t)), t: t}
	c.Env, c.Stderr = append(os.Environ(), childVariable+"="+path), os.Stderr
	in, err := c.StdinPipe()
	require.NoError(t, err)
	out, err := c.StdoutPipe()
	require.NoError(t, err)
	c.in, c.replies = in, bufio.NewScanner(out)
	require.NoError(t, c.Start())
	t.Cleanup(func() { c.kill() })
	return c
}

// spawn starts a child that has opened the lock.
func spawn(t *testing.T, path string) *child {
	t.Helper()
	c := start(t, path)
	c.do("open")
	return c
}

func (c *child) send(command string) {
	_, err := fmt.Fprintln(c.in, command)
	require.NoError(c.t, err)
}

func (c *child) reply() string {
	var group locktest.Group
	var ok bool
	group.Go(func() { ok = c.replies.Scan() })
	group.Wait(c.t)
	require.True(c.t, ok, "the child has ended")
	return c.replies.Text()
}

func (c *child) do(command string) string {
	c.send(command)
	return c.reply()
}

// kill reports whether the child had lived until then.
func (c *child) kill() bool {
	_ = c.Process.Kill() // it may have been killed before
	_ = c.Wait()
	return wasKilled(c.ProcessState)
}

func newPath(t *testing.T) string {
	t.Helper()
	return filepath.Join(locktest.TempDir(t), "lock")
}

func opened(t *testing.T, path string) *Mutex {
	t.Helper()
	m, err := Open(path)
	require.NoError(t, err)
	t.Cleanup(func() { _ = m.Close() }) // the test may have closed it
	return m
}

func untilWaiters(t *testing.T, m *Mutex, n int) {
	t.Helper()
	locktest.Until(t, fmt.Sprint("Waiters is ", n), func() bool { return m.Waiters() == n })
}
