//go:build fairlockdebug

package holds_test

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
)

func until(cond func() bool) {
	for !cond() {
		runtime.Gosched()
	}
}

// scenes get stuck in a process of their own.
var scenes = map[string]func(){
	"forgotten": func() {
		m := new(lha.RWMutex)
		before := runtime.NumGoroutine()
		go first(m.RLock)
		until(func() bool { return runtime.NumGoroutine() == before })
		second(m.RLock)
		for i, lock := range []func(){m.Lock, m.RLock, m.Lock} {
			go lock()
			until(func() bool { return m.Waiters() > i })
		}
	},
	"twice": func() {
		m := new(lha.Mutex)
		go func() { m.Lock(); second(m.Lock) }()
	},
	"reader behind a writer": func() {
		m := new(lha.RWMutex)
		go func() {
			m.RLock()
			go m.Lock()
			until(func() bool { return m.Waiters() == 1 })
			m.RLock()
		}()
	},
	"ring": func() {
		m, other := new(lha.Keyed[loudKey]), new(lha.Mutex)
		go func() {
			other.Lock()
			go func() { _ = m.Reserve(loudKey{"a"}).Wait(context.Background()); other.Lock() }()
			until(func() bool { return other.Waiters() == 1 })
			m.Lock(loudKey{"a"})
		}()
	},
	"ring of tickets": func() {
		m := new(lha.Keyed[int])
		holding := []*lha.Ticket{m.Reserve(0), m.Reserve(1)}
		for key, ticket := range holding {
			go func() {
				<-ticket.Ready()
				<-m.Reserve(1 - key).Ready()
			}()
		}
	},
	"short deadlines": func() {
		m := new(lha.Mutex)
		first(m.Lock)
		second(func() { _ = m.LockContext(locktest.EndsOnceWaiting()) })
	},
	"many keys": func() {
		m := new(lha.Keyed[int])
		for key := range 200 {
			m.Lock(key)
		}
		for key := range 200 {
			m.Reserve(key)
		}
	},
	"moving": func() {
		m := new(lha.Mutex)
		// The queue grows as it moves. If it were filled first, that could count as one long hold.
		go func() {
			var tickets []*lha.Ticket
			for holder := 0; ; holder++ {
				for range 10 {
					tickets = append(tickets, m.Reserve())
				}
				time.Sleep(10 * time.Millisecond) // the hold
				tickets[holder].Release()
			}
		}()
	},
	"ticket": func() {
		m := new(lha.Keyed[int])
		m.Lock(7)
		first(func() { m.Reserve(7) })
		m.Unlock(7)
		go m.Lock(7)
	},
}

type loudKey struct{ name string }

func (loudKey) String() string { panic("a report ran the key's code") }

const marker = "the marker's lock"

func TestMain(m *testing.M) {
	if scene, ok := orderScenes[os.Getenv("FAIRLOCK_ORDER_SCENE")]; ok {
		scene.play()
		return
	}
	scene := scenes[os.Getenv("FAIRLOCK_SCENE")]
	if scene == nil {
		os.Exit(m.Run())
	}
	scene()
	input := bufio.NewReader(os.Stdin)
	if _, err := input.ReadByte(); err == nil { // its report comes after any other
		var last lha.Keyed[string]
		last.Lock(marker)
		go last.Lock(marker)
		_, _ = input.ReadByte()
	}
}

func start(t *testing.T, scene, patience string) (stdin io.WriteCloser, stderr *bufio.Reader) {
	t.Helper()
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "FAIRLOCK_SCENE="+scene, "FAIRLOCK_STUCK="+patience, "FAIRLOCK_ORDER=off", "FAIRLOCK_SEED=1")
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	pipe, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	watchdog := time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() })
	t.Cleanup(func() {
		_ = stdin.Close()
		require.NoError(t, cmd.Wait(), "a report must not end the program")
		watchdog.Stop()
	})
	return stdin, bufio.NewReader(pipe)
}

func nextReport(t *testing.T, stderr *bufio.Reader) (report string) {
	t.Helper()
	for !strings.HasSuffix(report, "\n\n") {
		line, err := stderr.ReadString('\n')
		require.NoError(t, err, report)
		report += line
	}
	return report
}

func TestAStuckLockGetsOneReport(t *testing.T) {
	const lock, frames = `the lha lock at 0x\w+`, `(?:    .*\n)*`
	for scene, want := range map[string]string{
		"forgotten": `^fairlock: a call has waited \S+s for ` + lock + `\n` + lock + `\n` +
			`  held for reading by goroutine \d+ \(which has ended\), for \S+s, since\n` + frames + `.*\.first\n` + frames +
			`  held for reading by goroutine 1, for \S+s, since\n` + frames + `.*\.second\n` + frames +
			`  waiter 1, for writing: .*\n` + frames + `  waiter 2, for reading: .*\n` + frames + `  waiter 3, for writing: `,
		"ring of tickets": `^fairlock: deadlock: goroutines wait for each other in a ring\n`,
		"short deadlines": `^fairlock: ` + lock + ` has been held for \S+s, and calls have given up waiting for it\n.*\n.*\n` + frames + `.*\.first\n` +
			frames + `  calls that have given up meanwhile: 1, the last at\n` + frames + `.*\.second\n`,
		"many keys":              `^fairlock: a call has waited \S+s for key "0"\n(.*\n)*200 locks are held at this stack`,
		"moving":                 `^fairlock: a call has waited \S+s for ` + lock + `, which still changes hands\n`,
		"twice":                  `^fairlock: deadlock: goroutine \d+ waits for itself\n`,
		"reader behind a writer": `^fairlock: deadlock: goroutine \d+ waits for itself\n(.*\n)?.*, behind goroutine \d+\n`,
		"ring": `^fairlock: deadlock: goroutines wait for each other in a ring\n(.*\n)?` +
			`  goroutine \d+ waits for key "{a}", held by the ticket of goroutine \d+\n`,
		"ticket": `^fairlock: a call has waited \S+s for key "7"\n.*\n  held for writing by a ticket reserved by goroutine 1, .*\n` + frames + `.*\.first\n`,
	} {
		t.Run(scene, func(t *testing.T) {
			t.Parallel()
			stdin, stderr := start(t, scene, "500ms")
			require.Regexp(t, want, nextReport(t, stderr))
			_, err := stdin.Write([]byte{0})
			require.NoError(t, err)
			require.Contains(t, nextReport(t, stderr), marker)
		})
	}
}

func TestABadPatienceGetsOneMessage(t *testing.T) {
	for patience, want := range map[string]string{
		"0":    "",
		"soon": `fairlock: FAIRLOCK_STUCK="soon" is not a duration such as 10s, or 0 for never; using 30s` + "\n",
		"-1s":  `fairlock: FAIRLOCK_STUCK="-1s" is not a duration such as 10s, or 0 for never; using 30s` + "\n",
	} {
		stdin, stderr := start(t, "forgotten", patience)
		require.NoError(t, stdin.Close())
		text, err := io.ReadAll(stderr)
		require.NoError(t, err)
		require.Equal(t, want, string(text))
	}
}
