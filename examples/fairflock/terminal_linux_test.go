package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// terminal is bash, running a script on a terminal of its own. There fairflock is $0.
type terminal struct {
	t      *testing.T
	shell  *exec.Cmd
	keys   *os.File
	screen string
}

func onTerminal(t *testing.T, dir, script string) *terminal {
	t.Helper()
	needsBash(t)
	keys, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("needs a terminal: ", err)
	}
	control, err := keys.SyscallConn()
	require.NoError(t, err)
	var number uint32
	require.NoError(t, control.Control(func(fd uintptr) {
		require.NoError(t, unix.IoctlSetPointerInt(int(fd), unix.TIOCSPTLCK, 0))
		number, err = unix.IoctlGetUint32(int(fd), unix.TIOCGPTN)
	}))
	require.NoError(t, err)
	tty, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)

	// A test that runs in the background may have been told to ignore these.
	shell := command(dir, "env", "--default-signal=INT,TSTP", "bash", "-c", script, self(t))
	shell.Stdin, shell.Stdout, shell.Stderr = tty, tty, tty
	shell.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	require.NoError(t, shell.Start())
	require.NoError(t, tty.Close())
	require.NoError(t, keys.SetReadDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { _, _, _ = keys.Close(), shell.Process.Kill(), shell.Wait() })
	return &terminal{t: t, shell: shell, keys: keys}
}

func (term *terminal) press(keys string) {
	_, err := io.WriteString(term.keys, keys)
	require.NoError(term.t, err)
}

func (term *terminal) until(text string) {
	for buffer := make([]byte, 1024); !strings.Contains(term.screen, text); {
		n, err := term.keys.Read(buffer)
		require.NoError(term.t, err, "waiting for %q in %q", text, term.screen)
		term.screen += string(buffer[:n])
	}
}

func (term *terminal) requireInterrupted() {
	rest, _ := io.ReadAll(term.keys) // a terminal ends with an error
	require.NotContains(term.t, string(rest), "went on")
	require.EqualError(term.t, term.shell.Wait(), "signal: interrupt")
}

const ctrlC, ctrlZ = "\x03", "\x1a"

func TestCtrlCStopsALoop(t *testing.T) {
	for _, job := range []string{"echo held; exec cat", `trap "exit 1" INT; echo held; while :; do sleep 0.01; done`} {
		term := onTerminal(t, t.TempDir(), `for i in 1; do "$0" lock -c '`+job+`'; echo went on; done`)
		term.until("held")
		term.press(ctrlC)
		term.requireInterrupted()
	}

	dir := t.TempDir()
	holder := hold(t, command(dir, self(t)))
	defer holder.end()
	term := onTerminal(t, dir, `for i in 1; do "$0" lock true; echo went on; done`)
	untilCalls(t, dir, 2)
	term.press(ctrlC)
	term.requireInterrupted()
}

func TestCtrlZGivesUpAWaitersPlaceButNotAHold(t *testing.T) {
	dir := t.TempDir()
	holder := hold(t, command(dir, self(t)))
	term := onTerminal(t, dir, `set -m; "$0" lock -c 'echo inside; exec cat' 2>&1; echo first $?; read; fg >/dev/null; echo second $?; read; fg >/dev/null; echo ended $?`)
	waiter := untilCalls(t, dir, 2)[1].PID
	term.press(ctrlZ)
	term.until("first 148")
	require.Len(t, untilCalls(t, dir, 1), 1)

	later := begin(t, dir, "lock", "true")
	untilCalls(t, dir, 2)
	term.press("\n")
	require.Equal(t, waiter, untilCalls(t, dir, 3)[2].PID)
	holder.expect(t, 0, "^$")
	later.expect(t, 0, "^$")

	term.until("inside\r\n")
	term.press(ctrlZ)
	term.until("second 148")
	expect(t, dir, 1, "^$", "-n", "lock", "true")
	term.press("\n\x04")
	term.until("ended 0")
}
