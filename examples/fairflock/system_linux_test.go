package main

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/internal/check/locktest"
)

func TestStatusAndVerboseSayWhoIsAhead(t *testing.T) {
	dir := t.TempDir()
	expect(t, dir, 0, "^free", "--status", "lock")
	require.NoFileExists(t, filepath.Join(dir, "lock"))
	holder := hold(t, command(dir, self(t)))
	waiter := begin(t, dir, "--verbose", "lock", "true", "\x1b[2J\n\u202e\xff é")
	untilCalls(t, dir, 2)
	expect(t, dir, 1, fmt.Sprintf(`^STATE +PID +FOR +COMMAND\nholds +%d +\S+s +.* lock -c echo held; cat\nwaits +%d +\S+s +.* true %s\n$`,
		holder.Process.Pid, waiter.Process.Pid, regexp.QuoteMeta(`\x1b[2J\n\u202e\xff é`)), "--status", "lock")
	holder.expect(t, 0, "^$")
	waiter.expect(t, 0, fmt.Sprintf(`^fairflock: ahead: process %d holds, .*\n.*took [\d.]+ seconds\n.*executing true\n$`, holder.Process.Pid))
	expect(t, dir, 0, "^free\n$", "--status", "lock")
}

func TestStatusShowsNoCommandForAnotherPIDNamespace(t *testing.T) {
	dir := t.TempDir()
	inside := func() *exec.Cmd {
		cmd := command(dir, self(t))
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWPID}
		return cmd
	}
	if err := inside().Run(); errors.Is(err, unix.EPERM) || errors.Is(err, unix.EINVAL) {
		t.Skip("needs the right to make a PID namespace: ", err)
	}
	holder := hold(t, inside())
	expect(t, dir, 1, `holds +1 +\S+ +\(not visible`, "--status", "lock")
	holder.expect(t, 0, "^$")
}

func TestAWaiterGivesUpItsPlaceAndDiesOfASignal(t *testing.T) {
	dir := t.TempDir()
	holder := hold(t, command(dir, self(t)))
	signals := []syscall.Signal{unix.SIGALRM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGTERM, unix.SIGPIPE}
	if !locktest.Emulated() { // an emulator prints a line for a core dump, and renumbers the real-time signals
		signals = append(signals, unix.SIGXCPU, unix.SIGXFSZ, unix.SIGQUIT, unix.SIGABRT, unix.SIGSYS, unix.SIGPROF, 40)
	}
	for _, s := range signals {
		waiter := launch(t, command(dir, "sh", "-c", `ulimit -c 0; exec "$0" lock echo ran`, self(t)))
		untilCalls(t, dir, 2)
		require.NoError(t, waiter.Process.Signal(s))
		waiter.expect(t, -1, "^$")
		require.Equal(t, s, waiter.ProcessState.Sys().(syscall.WaitStatus).Signal())
	}
	holder.expect(t, 0, "^$")
}

func TestFlockCanLockTheSameFile(t *testing.T) {
	if _, err := exec.LookPath("flock"); err != nil {
		t.Skip(err)
	}
	expect(t, t.TempDir(), 0, "^ran\n$", "lock", "flock", "-n", "lock", "echo", "ran")
}
