//go:build linux || darwin

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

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

func self(t *testing.T) string {
	t.Helper()
	return locktest.Self(t)
}

// asChild has a seed, or the stress build would print the one that it draws.
var asChild = []string{"FAIRFLOCK_TEST_CHILD=1", "SHELL=", "FAIRLOCK_SEED=1"}

func command(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), asChild...)
	return cmd
}

func begin(t *testing.T, dir string, args ...string) *job {
	t.Helper()
	return launch(t, command(dir, self(t), args...))
}

func launch(t *testing.T, cmd *exec.Cmd) *job {
	t.Helper()
	j := &job{Cmd: cmd}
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
	require.NoError(t, errors.Join(j.Start(), stdout.Close(), stderr.Close()))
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
	begin(t, dir, args...).expect(t, status, output)
}

func (j *job) expect(t *testing.T, status int, output string) {
	t.Helper()
	got, text := j.end()
	require.Equal(t, status, got, "%q: %s", j.Args, text)
	require.Regexp(t, output, text, "%q", j.Args)
}

// untilCalls waits until the lock has so many holders and waiters.
func untilCalls(t *testing.T, dir string, n int) (calls []lockfile.Call) {
	t.Helper()
	locktest.Until(t, fmt.Sprint("the lock has ", n, " calls"), func() bool {
		calls, _ = lockfile.Inspect(filepath.Join(dir, "lock")) // there may be no file yet
		return len(calls) == n
	})
	return calls
}

// hold returns a job that holds the lock until its input ends.
func hold(t *testing.T, cmd *exec.Cmd) *job {
	t.Helper()
	cmd.Args = append(cmd.Args, "lock", "-c", "echo held; cat")
	j := launch(t, cmd)
	require.Equal(t, "held\n", j.line())
	return j
}

func TestTheStatusesAreThoseOfFlock(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "script"), []byte("echo a script"), 0o700))
	expect(t, dir, 0, "^a -w\n$", "lock", "echo", "a", "-w")
	expect(t, dir, 0, "^a\n$", "-w", "0.000000001", "lock", "echo", "a")
	expect(t, dir, 7, "^three\ntwo\n$", "-xn", "--", "lock", "-c", "echo two >&2; echo three >&3; exit 7")
	expect(t, dir, 0, "^Usage", "--help")
	expect(t, dir, 0, "^fairflock from fairlock .+\n$", "-V")
	expect(t, dir, 66, "is a directory, which is not supported: ", ".", "true")
	expect(t, dir, 69, "no-such-program", "lock", "no-such-program")
	expect(t, dir, 66, "no such file", "missing/lock", "true")
	expect(t, dir, 66, "(?s)not a lock file.*cannot be its own lock.*such as script.lock", "script", "true")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "pid"), []byte("4321\n"), 0o600))
	expect(t, dir, 66, "looks like a pid file, so remove it once no program uses it, or name another file\n$", "pid", "true")
	for line, cause := range map[string]string{
		"": "needs a file", "lock": "needs a file", "-q lock true": "unknown option -q", "--nope lock true": "unknown option --nope", "-w": "needs a value",
		"-w soon lock true": "not a number", "-w -1 lock true": "not a number", "-E 256 lock true": "0 to 255", "lock -c a b": "exactly one",
		"-s lock true": "-s .* not supported: .*exclusive", "--unlock 9": "-u .* not supported: ", "-F lock true": "-F .* not supported: ",
		"-n 9": "descriptor's number is not supported: ", "--ver lock true": "ambiguous: it may mean --verbose or --version", "--nb=1 lock true": "takes no value",
		"--status": "needs a file", "--status lock true": "no command",
	} {
		expect(t, dir, 64, cause, strings.Fields(line)...)
	}
	expect(t, dir, 0, "^$", "lock", "true")
}

func TestABusyLockFailsOrWaitsInOrder(t *testing.T) {
	dir := t.TempDir()
	holder := hold(t, command(dir, self(t)))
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
	j := hold(t, command(dir, self(t)))
	require.NoError(t, j.Process.Kill())
	require.Error(t, j.Wait())
	expect(t, dir, 1, "^$", "-w", "0.1", "lock", "true")
	j.end()
	expect(t, dir, 69, "abandoned", "lock", "no-such-program")
	expect(t, dir, 0, "^fairflock: warning: lock was abandoned", "lock", "true")
	expect(t, dir, 0, "^$", "lock", "true")
}

func TestAfterAKillTheLockStaysWithWhateverInheritedIt(t *testing.T) {
	const job = "sh -c 'echo held; exec cat' <&4"
	for script, status := range map[string]int{job + "; true": 128 + int(syscall.SIGTERM), "trap 'exit 3' TERM; " + job + " & wait": 3} {
		dir := t.TempDir()
		j := begin(t, dir, "lock", "-c", "exec 4<&0; "+script)
		require.Equal(t, "held\n", j.line())
		require.NoError(t, j.Process.Signal(syscall.SIGTERM))
		require.Error(t, j.Wait())
		require.Equal(t, status, j.ProcessState.ExitCode())
		expect(t, dir, 1, "^$", "-w", "0.1", "lock", "true")
		expect(t, dir, 1, "holds .* a child keeps the lock", "--status", "lock")
		j.end()
		expect(t, dir, 0, "abandoned", "lock", "true")
	}
}

func TestACommandThatEndsInOrderOnASignalAbandonsNothing(t *testing.T) {
	dir := t.TempDir()
	j := begin(t, dir, "lock", "-c", "trap 'exit 0' TERM; echo held; while :; do sleep 0.01; done")
	require.Equal(t, "held\n", j.line())
	require.NoError(t, j.Process.Signal(syscall.SIGTERM))
	j.expect(t, 0, "^$")
	expect(t, dir, 0, "^$", "lock", "true")
}

func TestWithCloseNothingInheritsTheLock(t *testing.T) {
	dir := t.TempDir()
	j := hold(t, command(dir, self(t), "--close"))
	expect(t, dir, 1, "^$", "-n", "lock", "true")
	require.NoError(t, j.Process.Kill())
	expect(t, dir, 0, "abandoned", "lock", "true")
	j.end()
}

func needsBash(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip(err)
	}
}

func TestStrayWritesDoNoHarm(t *testing.T) {
	needsBash(t)
	dir := t.TempDir()
	expect(t, dir, 0, "", "lock", "bash", "-c", "for fd in {4..120}; do echo x >&$fd; done 2>/dev/null; true")
	expect(t, dir, 0, "^$", "lock", "true")
}

func TestProgramsAreFoundAsExecvpFindsThem(t *testing.T) {
	locktest.SkipIfAFailedExecMayHang(t)
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "script"), []byte("echo no shebang $1"), 0o700))
	expect(t, dir, 0, "^no shebang a\n$", "lock", "./script", "a")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "true"), nil, 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "here"), nil, 0o700))
	for _, c := range []struct {
		path, program string
		status        int
	}{{"", "true", 0}, {"PATH=.:/bin:/usr/bin", "true", 0}, {"PATH=", "here", 0}, {"PATH=.", "true", 69}, {"", "here", 69}} {
		cmd := command(dir, self(t), "lock", c.program)
		cmd.Env = append(strings.Fields(c.path), asChild...)
		launch(t, cmd).expect(t, c.status, "")
	}
}

func TestBoundsHoldWhileAnotherProcessIsStuckInOpen(t *testing.T) {
	dir := t.TempDir()
	expect(t, dir, 0, "^$", "lock", "true")
	file, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_RDWR, 0)
	require.NoError(t, err)
	require.NoError(t, unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Len: 1}))
	expect(t, dir, 1, "still opening", "--verbose", "-n", "lock", "true")
	expect(t, dir, 9, "^$", "-w", "0.2", "-E", "9", "lock", "true")
	expect(t, dir, 0, "^free\n$", "--status", "lock")
	require.NoError(t, file.Close())
}

func TestASecondUserIsToldHowToShareTheFile(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("needs the right to become another user")
	}
	dir := t.TempDir()
	path, err := os.Executable()
	require.NoError(t, err)
	program, err := os.ReadFile(path)
	require.NoError(t, errors.Join(err, os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o777|os.ModeSticky),
		os.WriteFile(filepath.Join(dir, "fairflock"), program, 0o755)))
	as := func(user uint32) *job {
		cmd := command(dir, locktest.Runnable(t, "./fairflock"), "lock", "true")
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user}}
		return launch(t, cmd)
	}
	as(12345).expect(t, 0, "^$")
	require.NoError(t, os.Chmod(filepath.Join(dir, "lock"), 0o644))
	as(23456).expect(t, 66, "permission denied: .* belongs to user 12345 and group 12345, with mode 0644; .* chmod 660")
	require.NoError(t, os.Chmod(filepath.Join(dir, "lock"), 0o666))
	as(23456).expect(t, 0, "^$")
}

func TestTheEndOfAPipelineAbandonsNothing(t *testing.T) {
	dir := t.TempDir()
	launch(t, command(dir, "sh", "-c", `"$0" lock yes | head -1`, self(t))).expect(t, 0, "^y\n$")
	expect(t, dir, 0, "^$", "lock", "true")
}

func TestALowLimitOnDescriptorsIsEnough(t *testing.T) {
	for _, limit := range []string{"20", "100", "101", "102"} {
		launch(t, command(t.TempDir(), "sh", "-c", "ulimit -n "+limit+`; "$0" lock echo ran`, self(t))).expect(t, 0, "^ran\n$")
	}
}

func TestStatusTellsOfAFileThatWasOverwrittenInUse(t *testing.T) {
	dir := t.TempDir()
	holder := hold(t, command(dir, self(t)))
	require.NoError(t, os.Truncate(filepath.Join(dir, "lock"), 0))
	expect(t, dir, 66, "overwritten", "--status", "lock")
	holder.end()
	expect(t, dir, 0, "^free\n$", "--status", "lock")
}

func TestACommandInheritsAnIgnoredHangUpOrInterrupt(t *testing.T) {
	if locktest.Emulated() {
		t.Skip("the emulator catches these signals itself, so a child gets their default actions")
	}
	script := `trap '' HUP INT; "$0" lock -c 'kill -HUP $$; kill -INT $$; echo survived'`
	launch(t, command(t.TempDir(), "sh", "-c", script, self(t))).expect(t, 0, "^survived\n$")
}
