package tooltest

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/memory/race"

	// The tests build these, so a change in them must spoil the cached results.
	_ "github.com/fairlock/fairlock/bwbakery"
	_ "github.com/fairlock/fairlock/lha"
	_ "github.com/fairlock/fairlock/morris"
	_ "github.com/fairlock/fairlock/queuemx"
	_ "github.com/fairlock/fairlock/udding"
)

const module = "github.com/fairlock/fairlock/"

var packages = []string{"lha", "bwbakery", "queuemx", "udding", "morris"}

func command(t *testing.T, env []string, name string, args ...string) (string, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute) // so that a hang fails its own test
	defer cancel()
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func build(t *testing.T, flags ...string) (program, out string) {
	t.Helper()
	program = filepath.Join(t.TempDir(), "program.exe")
	out, err := command(t, nil, "go", append(append([]string{"build", "-tags=", "-o", program}, flags...), "./testdata/program")...)
	require.NoError(t, err, out)
	return program, out
}

func TestIdleLockAndUnlockInline(t *testing.T) {
	locktest.SkipIfSlow(t)
	_, out := build(t, "-gcflags=-m")
	for _, p := range packages {
		require.Contains(t, out, "inlining call to "+p+".(*Mutex).Lock\n")
		require.Contains(t, out, "inlining call to "+p+".(*Mutex).Unlock\n")
	}
	for _, method := range []string{"Lock", "Unlock", "RLock", "RUnlock"} {
		require.Contains(t, out, "inlining call to lha.(*RWMutex)."+method+"\n")
	}
}

func TestVetFlagsACopiedMutexOrLock(t *testing.T) {
	locktest.SkipIfSlow(t)
	out, err := command(t, nil, "go", "vet", "./testdata/copies")
	require.Error(t, err)
	for _, p := range packages {
		require.Contains(t, out, "passes lock by value: "+module+p+".Mutex")
		require.Contains(t, out, "passes lock by value: "+module+p+".Lock")
	}
	for _, name := range []string{"RWMutex", "Keyed[int]", "Ticket", "Cond"} {
		require.Contains(t, out, "passes lock by value: "+module+"lha."+name)
	}
}

func TestADeadlockGetsTheRuntimesReport(t *testing.T) {
	locktest.SkipIfSlow(t)
	program, _ := build(t)
	for _, p := range packages {
		out, err := command(t, nil, program, p, "deadlock")
		require.Error(t, err)
		require.Contains(t, out, "all goroutines are asleep - deadlock!")
	}
}

func TestTheRaceDetectorReportsRealRacesOnly(t *testing.T) {
	if !race.Enabled {
		t.Skip("runs under -race")
	}
	for _, tags := range []string{"-tags=", "-tags=fairlockstress"} {
		t.Run(tags, func(t *testing.T) {
			program, _ := build(t, "-race", tags)
			checkRaceReports(t, program)
		})
	}
}

func checkRaceReports(t *testing.T, program string) {
	t.Helper()
	env := []string{"GORACE=atexit_sleep_ms=0", "GOMAXPROCS=1"} // one core has one pool
	for _, p := range packages {
		out, err := command(t, env, program, p, "guarded")
		require.NoError(t, err, out)
		for _, scenario := range []string{"beside", "refused", "unrelated"} {
			out, _ := command(t, env, program, p, scenario)
			require.Regexp(t, `DATA RACE\n.* by .*\n  main\.main\.func`, out, "%s hid a race: %s", p, scenario)
		}
	}
	out, _ := command(t, env, program, "lha", "unrelated family")
	require.Regexp(t, `DATA RACE\n.* by .*\n  main\.main\.func`, out, "a call of Do, a ticket, a key or a Cond hid a race")
	out, err := command(t, env, program, "rw", "read")
	require.NoError(t, err, out)
	for _, scenario := range []string{"written under RLock", "written under RLock after a wait"} {
		out, _ := command(t, env, program, "rw", scenario)
		require.Regexp(t, `DATA RACE\n.* by .*\n  main\.readWrite\.func`, out, "hid a race: %s", scenario)
	}
}

// The runtime answers these from behind locks that other goroutines can hold for
// long, and an Unlock that waited there would keep the next holder out.
func TestNoLockAsksTheRuntimeWhatItMayHaveToWaitFor(t *testing.T) {
	locktest.SkipIfSlow(t)
	out, err := command(t, nil, "go", "list", "-tags=", "-deps", "-f",
		`{{if not .Standard}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`, module+"lha")
	require.NoError(t, err, out)
	require.Contains(t, out, "queue.go")
	for _, file := range strings.Split(strings.TrimSpace(out), "\n") {
		source, err := os.ReadFile(file)
		require.NoError(t, err)
		if filepath.Base(file) == "spin.go" { // only goroutines with time to spare call CountCores
			source = bytes.Replace(source, []byte("runtime.GOMAXPROCS(0)"), nil, 1)
		}
		require.NotRegexp(t, `"runtime/(metrics|debug|pprof)"|runtime\.(GOMAXPROCS|ReadMemStats|Stack)\(`, string(source), file)
	}
}

func TestALockLinksNoOtherLockAndNoTestCode(t *testing.T) {
	locktest.SkipIfSlow(t)
	for _, p := range packages {
		out, err := command(t, nil, "go", "list", "-tags=", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", module+p)
		require.NoError(t, err, out)
		for _, dependency := range strings.Fields(out) {
			require.Regexp(t, `^golang.org/x/sys/cpu$|^`+module+
				`(safemem|internal/(algorithm(/semaphore)?|mutex(/\w+)?|memory/\w+|numbered)|(internal/algorithm/)?`+p+`)$`, dependency)
		}
	}
}

// A yield puts its caller behind every busy goroutine, and with it all who wait for it.
// Only the stress build yields, on purpose.
func TestTheDriversSourceHasNoGoschedOrSleep(t *testing.T) {
	for _, pkg := range []string{".", "cohort", "keyed", "park", "table"} {
		files, err := filepath.Glob(filepath.Join("..", "..", "mutex", pkg, "*.go"))
		require.NoError(t, err)
		require.NotEmpty(t, files)
		for _, file := range files {
			source, err := os.ReadFile(file)
			require.NoError(t, err)
			if !strings.HasSuffix(file, "_test.go") {
				require.NotRegexp(t, `Gosched|time\.Sleep|internal/memory/poll`, string(source), file)
			}
		}
	}
}

func TestAnOrdinaryBuildHasNothingOfTheDebugBuild(t *testing.T) {
	locktest.SkipIfSlow(t)
	for tags, want := range map[string]bool{"-tags=": false, "-tags=fairlockdebug": true} {
		program, _ := build(t, tags)
		binary, err := os.ReadFile(program)
		require.NoError(t, err)
		require.Equal(t, want, bytes.Contains(binary, []byte("FAIRLOCK_STUCK")), tags)
		// A program names the files that its code comes from. Those of off.go are empty functions.
		rest := bytes.ReplaceAll(binary, []byte("internal/mutex/holds/off.go"), nil)
		require.Equal(t, want, bytes.Contains(rest, []byte("internal/mutex/holds/")), tags)
	}
}

func TestAnOrdinaryBuildHasNothingOfTheStressBuild(t *testing.T) {
	locktest.SkipIfSlow(t)
	for tags, want := range map[string]bool{"-tags=": false, "-tags=fairlockstress": true} {
		program, _ := build(t, tags)
		binary, err := os.ReadFile(program)
		require.NoError(t, err)
		require.Equal(t, want, bytes.Contains(binary, []byte("FAIRLOCK_SEED")), tags)
	}
}
