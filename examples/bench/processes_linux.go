package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/lha/lockfile"
)

// These cases set lha/lockfile beside flock(2). Their processes are this program,
// started again with workerVariable set.

const workerVariable = "FAIRLOCK_BENCH_WORKER"

func init() {
	if job := os.Getenv(workerVariable); job != "" {
		work(job)
		os.Exit(0)
	}
}

func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

type fileLock interface {
	sync.Locker
	io.Closer
}

type flock struct{ *os.File }

func (f flock) Lock()   { f.call(unix.LOCK_EX) }
func (f flock) Unlock() { f.call(unix.LOCK_UN) }

func (f flock) call(how int) {
	err := unix.Flock(int(f.Fd()), how)
	for errors.Is(err, unix.EINTR) {
		err = unix.Flock(int(f.Fd()), how)
	}
	check(err)
}

func openFileLock(name, path string) fileLock {
	if name == "flock" {
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
		check(err)
		return flock{f}
	}
	m, err := lockfile.Open(path)
	check(err)
	return m
}

// withPath lends a path in a new folder.
func withPath(use func(path string) sample) sample {
	dir, err := os.MkdirTemp("", "bench")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	return use(filepath.Join(dir, "lock"))
}

func processCases(locks []catalog.Entry) (cases []benchCase) {
	if !slices.ContainsFunc(locks, func(e catalog.Entry) bool { return e.Name == "lha" }) {
		return nil
	}
	add := func(c benchCase, measure func(lock, path string, d time.Duration) sample) {
		for _, lock := range []string{"lockfile", "flock"} {
			c.entrants = append(c.entrants, entrant{lock, func(d time.Duration) sample {
				return withPath(func(path string) sample { return measure(lock, path, d) })
			}})
		}
		cases = append(cases, c)
	}
	const us = time.Microsecond
	for _, load := range []struct {
		processes int
		hold      time.Duration
	}{{1, 0}, {2, us}, {8, us}, {8, 10 * us}, {8, 100 * us}, {8, 1000 * us}} {
		name := fmt.Sprintf("File/processes=%d/hold=%d", load.processes, load.hold)
		add(benchCase{name: name, peers: []string{"flock"}, loaded: true}, func(lock, path string, d time.Duration) sample {
			return contend(lock, path, load.processes, load.hold, 2*d)
		})
	}
	add(benchCase{name: "File/held", unit: "cpu-ms/s"}, func(lock, path string, d time.Duration) sample {
		both := []fileLock{openFileLock(lock, path), openFileLock(lock, path)}
		defer func() { check(errors.Join(both[0].Close(), both[1].Close())) }()
		return waitersCPU(func(p int) sync.Locker { return both[p] }, 1, d)
	})
	return cases
}

// contend has processes lock, hold and unlock, with no pause, from one instant on.
func contend(lock, path string, processes int, hold, d time.Duration) (s sample) {
	self, err := os.Executable()
	check(err)
	workers, orders, replies := make([]*exec.Cmd, processes), make([]io.Writer, processes), make([]*bufio.Reader, processes)
	for i := range workers {
		w := exec.Command(self)
		w.Env, w.Stderr = append(os.Environ(), fmt.Sprintf("%s=%s %q %d", workerVariable, lock, path, hold)), os.Stderr
		orders[i], err = w.StdinPipe()
		check(err)
		out, err := w.StdoutPipe()
		check(errors.Join(err, w.Start()))
		workers[i], replies[i] = w, bufio.NewReader(out)
		_, err = replies[i].ReadString('\n')
		check(err)
	}
	gate := openFileLock(lock, path)
	gate.Lock()
	start := time.Now().Add(20 * time.Millisecond) // by when all wait
	for _, order := range orders {
		fmt.Fprintln(order, start.UnixNano(), int64(d))
	}
	time.Sleep(time.Until(start))
	gate.Unlock()
	shares := make([]int64, processes)
	var elapsed time.Duration // until the last passage has ended
	for i, w := range workers {
		var longest, took time.Duration
		_, err := fmt.Fscan(replies[i], &shares[i], &longest, &took)
		check(errors.Join(err, w.Wait()))
		elapsed = max(elapsed, took)
		s.passages, s.longestWait = s.passages+shares[i], max(s.longestWait, longest)
	}
	check(gate.Close())
	s.value, s.spread = float64(elapsed)/float64(s.passages), float64(slices.Max(shares))/float64(slices.Min(shares))
	s.timedWaits = hold > 0
	return s
}

func work(job string) {
	var lock, path string
	var hold, d, longest time.Duration
	var start, passages int64
	_, err := fmt.Sscanf(job, "%s %q %d", &lock, &path, &hold)
	check(err)
	l := openFileLock(lock, path)
	fmt.Println("ready")
	_, err = fmt.Scan(&start, &d)
	check(err)
	origin := time.Now()
	began := time.Unix(0, start).Sub(origin)
	now := began
	for now < began+d {
		for i := 0; hold == 0 && i < 1000; i++ { // the clock would cost more than the lock
			l.Lock()
			passages++
			l.Unlock()
		}
		l.Lock()
		entered := time.Since(origin)
		if hold > 0 {
			longest = max(longest, entered-now)
		}
		for now = entered; now < entered+hold; {
			now = time.Since(origin)
		}
		l.Unlock()
		passages++
	}
	fmt.Println(passages, int64(longest), int64(now-began))
}
