package locktest

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// TempDir is like t.TempDir, but works under Wine, where os.RemoveAll does not. The folder
// may hold only files.
func TempDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "fairlock")
	require.NoError(t, err)
	t.Cleanup(func() {
		entries, err := os.ReadDir(dir)
		for _, entry := range entries {
			err = errors.Join(err, os.Remove(filepath.Join(dir, entry.Name())))
		}
		require.NoError(t, errors.Join(err, os.Remove(dir)))
	})
	return dir
}

// Self returns a path by which the test's own program can be started.
func Self(t *testing.T) string {
	t.Helper()
	program, err := os.Executable()
	require.NoError(t, err)
	return Runnable(t, program)
}

// Runnable returns a path by which a program for the test's own processor can be started.
// Under an emulator, that is a script which starts the program in the emulator too.
func Runnable(t *testing.T, program string) string {
	t.Helper()
	if runtime.GOARCH == "wasm" {
		t.Skip("WebAssembly has no processes")
	}
	if !Emulated() {
		return program
	}
	processor := cmp.Or(map[string]string{"amd64": "x86_64", "arm64": "aarch64", "386": "i386"}[runtime.GOARCH], runtime.GOARCH)
	emulator, err := exec.LookPath("qemu-" + processor + "-static")
	require.NoError(t, err)
	dir := TempDir(t)
	require.NoError(t, os.Chmod(dir, 0o755)) // for tests that become another user
	script := filepath.Join(dir, "run")
	require.NoError(t, os.WriteFile(script, fmt.Appendf(nil, "#!/bin/sh\nexec '%s' '%s' \"$@\"\n", emulator, program), 0o755))
	return script
}

// Emulated reports whether the kernel cannot start the test's own program.
// It lets a shell try, for the reason that SkipIfAFailedExecMayHang gives.
var Emulated = sync.OnceValue(func() bool {
	program, err := os.Executable()
	if err != nil || runtime.GOOS != "linux" {
		return false
	}
	const cannotExecute = 126
	var exit *exec.ExitError
	err = exec.Command("/bin/sh", "-c", `"$0" '-test.list=^$'`, program).Run()
	return errors.As(err, &exit) && exit.ExitCode() == cannotExecute
})

// SkipIfAFailedExecMayHang belongs in a test that has Go start a file which the kernel refuses.
// The forked child then exits, for which QEMU 7.2 takes a lock of its own. If the parent was
// starting a thread at the fork, the child's copy of that lock is held for ever.
func SkipIfAFailedExecMayHang(t *testing.T) {
	t.Helper()
	if Emulated() {
		t.Skip("the emulator may hang when an exec fails")
	}
}

// TheRuntimesOwn makes goleak ignore the goroutine that handles JavaScript's events.
var TheRuntimesOwn = goleak.IgnoreAnyFunction("runtime.handleEvent")

// YieldIfNeverPreempted belongs in a loop that may never block. WebAssembly would run nothing else.
func YieldIfNeverPreempted() {
	if runtime.GOARCH == "wasm" {
		runtime.Gosched()
	}
}
