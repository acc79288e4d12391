//go:build go1.25

package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
)

// Only a test can enter a testing/synctest bubble. So this case starts the program again,
// with bubbleVariable set to a lock's name, and that process runs one test.

const bubbleVariable = "FAIRLOCK_BENCH_BUBBLE"

func init() {
	if name := os.Getenv(bubbleVariable); name != "" {
		all := func(string, string) (bool, error) { return true, nil }
		testing.Main(all, []testing.InternalTest{{Name: "Bubble", F: func(t *testing.T) { printSlowdown(t, name) }}}, nil, nil)
	}
}

// bubbleCases time 8 goroutines that contend at GOMAXPROCS=1, in a bubble and outside it.
func bubbleCases(locks []catalog.Entry) []benchCase {
	c := benchCase{name: "Synctest/goroutines=8/procs=1", unit: "times-slower", worst: largest}
	for _, lock := range locks {
		c.entrants = append(c.entrants, entrant{lock.Name, func(time.Duration) sample {
			slowdown, err := slowdownOf(lock.Name)
			if err != nil {
				fmt.Fprintln(os.Stderr, "bench: synctest:", err)
				return sample{value: math.NaN()}
			}
			return sample{value: slowdown}
		}})
	}
	return []benchCase{c}
}

func slowdownOf(name string) (slowdown float64, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	child := exec.Command(self)
	child.Env = append(os.Environ(), bubbleVariable+"="+name, "GOMAXPROCS=1")
	child.Stderr = os.Stderr // the stress build prints its seed there
	out, err := child.Output()
	if err != nil {
		return 0, fmt.Errorf("%w: %s", err, out)
	}
	_, err = fmt.Sscan(string(out), &slowdown)
	return slowdown, err
}

// printSlowdown runs the bubble first, so that it finds no waiters that were made outside.
func printSlowdown(t *testing.T, name string) {
	locks, err := catalog.Pick(catalog.All(), name)
	if err != nil {
		t.Fatal(err)
	}
	start := time.Now()
	synctest.Test(t, func(*testing.T) { queueAndPass(locks[0].New()) })
	inside := time.Since(start)
	start = time.Now()
	queueAndPass(locks[0].New())
	fmt.Println(float64(inside) / float64(time.Since(start)))
}

func queueAndPass(l sync.Locker) {
	var done sync.WaitGroup
	l.Lock()
	for range 8 {
		done.Go(func() {
			for range 20 {
				lockerLoop(l)()
			}
		})
	}
	runtime.Gosched() // so that they queue up
	l.Unlock()
	done.Wait()
}
