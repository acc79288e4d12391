package main

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha/lockfile"
)

func TestMain(m *testing.M) {
	if os.Getenv("FAIRFLOCK_TEST_CHILD") != "" {
		syscall.Exit(run(os.Args[1:])) // under -race, os.Exit waits for a second
	}
	os.Exit(m.Run())
}

// job is fairflock, running in a folder of the test's.
type job struct {
	*exec.Cmd
	in     *os.File
	out    *bufio.Reader
	stderr *os.File
}

func begin(t *testing.T, dir string, args ...string) *job {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	j := &job{Cmd: exec.Command(self, args...)}
	j.Dir, j.Env = dir, append(os.Environ(), "FAIRFLOCK_TEST_CHILD=1", "SHELL=")
	pipe := func() (r, w *os.File) {
		r, w, err := os.Pipe()
		require.NoError(t, err)
		t.Cleanup(func() { _, _ = r.Close(), w.Close() })
		return r, w
	}
	stdin, in := pipe()
	out, stdout := pipe()
	errs, stderr := pipe()
	j.Stdin, j.Stdout, j.Stderr, j.in, j.out, j.stderr = stdin, stdout, stderr, in, bufio.NewReader(out), errs
	j.ExtraFiles = []*os.File{stdout}
	if err = j.Start(); errors.Is(err, syscall.ENOEXEC) {
		t.Skip("an emulator that cannot start its own kind of program")
	}
	require.NoError(t, errors.Join(err, stdout.Close(), stderr.Close()))
	return j
}

func (j *job) line() string {
	line, _ := j.out.ReadString('\n') // the caller compares it
	return line
}

// end returns the status, and the rest of the output and then the errors.
func (j *job) end() (int, string) {
	_, _ = j.in.Close(), j.Wait() // the status says it all
	text, _ := io.ReadAll(io.MultiReader(j.out, j.stderr))
	return j.ProcessState.ExitCode(), string(text)
}

func expect(t *testing.T, dir string, status int, output string, args ...string) {
	t.Helper()
	got, text := begin(t, dir, args...).end()
	require.Equal(t, status, got, "%q: %s", args, text)
	require.Regexp(t, output, text, "%q", args)
}

func TestTheStatusesAreThoseOfFlock(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "script"), []byte("echo no shebang $1"), 0o700))
	expect(t, dir, 0, "^a -w\n$", "lock", "echo", "a", "-w")
	expect(t, dir, 0, "^no shebang a\n$", "-w", "0.000000001", "lock", "./script", "a")
	expect(t, dir, 7, "^three\ntwo\n$", "-xn", "--", "lock", "-c", "echo two >&2; echo three >&3; exit 7")
	expect(t, dir, 0, "^Usage", "--help")
	expect(t, dir, 69, "no-such-program", "lock", "no-such-program")
	expect(t, dir, 66, "no such file", "missing/lock", "true")
	expect(t, dir, 66, "not a lock file", "script", "true")
	for line, cause := range map[string]string{
		"": "needs a file", "lock": "needs a file", "-s lock true": "unknown option -s", "--nope lock true": "unknown option --nope", "-w": "needs a value",
		"-w soon lock true": "not a number", "-w -1 lock true": "not a number", "-E 256 lock true": "0 to 255", "lock -c a b": "exactly one",
	} {
		expect(t, dir, 64, cause, strings.Fields(line)...)
	}
	expect(t, dir, 0, "^$", "lock", "true")
}

func TestABusyLockFailsOrWaitsInOrder(t *testing.T) {
	dir := t.TempDir()
	holder := begin(t, dir, "lock", "-c", "echo held; cat")
	require.Equal(t, "held\n", holder.line())
	expect(t, dir, 1, "^$", "-n", "lock", "echo", "ran")
	expect(t, dir, 1, "^$", "-w0", "lock", "echo", "ran")
	expect(t, dir, 9, "^$", "--timeout=0.02", "-E", "9", "lock", "echo", "ran")
	expect(t, dir, 0, "^$", "-nE0", "-w", "1000", "lock", "echo", "ran")

	mu, err := lockfile.Open(filepath.Join(dir, "lock"))
	require.NoError(t, err)
	defer func() { require.NoError(t, mu.Close()) }()
	jobs := []*job{holder}
	for _, name := range []string{"a", "b", "c"} {
		jobs = append(jobs, begin(t, dir, "-w", "1e30", "lock", "-c", "echo "+name+" >>log"))
		locktest.Until(t, name+" waits", func() bool { return mu.Waiters() == len(jobs)-1 })
	}
	for _, j := range jobs {
		status, _ := j.end()
		require.Zero(t, status)
	}
	expect(t, dir, 0, "^a\nb\nc\n$", "lock", "cat", "log")
}

func TestSignalsReachTheCommand(t *testing.T) {
	dir := t.TempDir()
	j := begin(t, dir, "lock", "-c", "trap 'echo caught' USR1; echo held; while :; do sleep 0.01; done")
	require.Equal(t, "held\n", j.line())
	require.NoError(t, j.Process.Signal(syscall.SIGUSR1))
	require.Equal(t, "caught\n", j.line())
	require.NoError(t, j.Process.Signal(syscall.SIGTERM))
	status, _ := j.end()
	require.Equal(t, 128+int(syscall.SIGTERM), status)
	expect(t, dir, 0, "abandoned", "lock", "true")
}

func TestTheLockOutlivesFairflockUntilTheCommandEnds(t *testing.T) {
	dir := t.TempDir()
	j := begin(t, dir, "lock", "-c", "echo held; cat")
	require.Equal(t, "held\n", j.line())
	require.NoError(t, j.Process.Kill())
	require.Error(t, j.Wait())
	expect(t, dir, 1, "^$", "-w", "0.1", "lock", "true")
	j.end()
	expect(t, dir, 69, "abandoned", "lock", "no-such-program")
	expect(t, dir, 0, "^fairflock: warning: lock was abandoned", "lock", "true")
	expect(t, dir, 0, "^$", "lock", "true")
}
