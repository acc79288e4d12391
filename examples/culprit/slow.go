package main

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"runtime/pprof"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/lha"
)

// The profile names the function that unlocks.

//go:noinline
func slowHolder(l sync.Locker, hold time.Duration) {
	workload.Work(hold)
	l.Unlock()
}

//go:noinline
func briefHolder(l sync.Locker, _ time.Duration) { l.Unlock() }

// slow has 15 goroutines take a lock briefly and one hold it for long, and reads the mutex profile.
func slow(out io.Writer) error {
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(1))
	const format = "%-11s %6v %19v %22v\n"
	fmt.Fprintf(out, format, "lock", "hold", "slowHolder's share", "profile over the waits")
	for _, hold := range []time.Duration{100 * time.Microsecond, 500 * time.Microsecond, 5 * time.Millisecond} {
		for _, lock := range []sync.Locker{new(lha.Mutex), new(sync.Mutex)} {
			slowBefore, briefBefore, err := charged()
			if err != nil {
				return err
			}
			waited := contend(lock, hold)
			slow, brief, err := charged()
			if err != nil {
				return err
			}
			slow, brief = slow-slowBefore, brief-briefBefore
			fmt.Fprintf(out, format, fmt.Sprintf("%T", lock)[1:], hold, fmt.Sprintf("%.0f%%", 100*slow/(slow+brief)),
				fmt.Sprintf("%.2f", (slow+brief)/waited.Seconds()))
		}
	}
	return nil
}

var runFor = time.Second

// contend returns the time that its calls of Lock really took.
func contend(l sync.Locker, hold time.Duration) time.Duration {
	var waited atomic.Int64
	var done sync.WaitGroup
	end := time.Now().Add(runFor)
	for id := range 16 {
		holder := briefHolder
		if id == 0 {
			holder = slowHolder
		}
		done.Add(1)
		go func() {
			defer done.Done()
			for start := time.Now(); start.Before(end); start = time.Now() {
				l.Lock()
				waited.Add(int64(time.Since(start)))
				holder(l, hold)
				time.Sleep(100 * time.Microsecond)
			}
		}()
	}
	done.Wait()
	return time.Duration(waited.Load())
}

var (
	cyclesPerSecond = regexp.MustCompile(`cycles/second=(\d+)`)
	sample          = regexp.MustCompile(`(?m)^(\d+) \d+ @.*\n((?:#.*\n)*)`)
)

// charged returns the seconds that the mutex profile has for each holder so far.
func charged() (slow, brief float64, err error) {
	var text bytes.Buffer
	if err := pprof.Lookup("mutex").WriteTo(&text, 1); err != nil {
		return 0, 0, err
	}
	number := func(digits string) float64 {
		n, _ := strconv.ParseFloat(digits, 64) // the patterns match only digits
		return n
	}
	rate := number(cyclesPerSecond.FindStringSubmatch(text.String())[1])
	for _, s := range sample.FindAllStringSubmatch(text.String(), -1) {
		if strings.Contains(s[2], ".slowHolder") {
			slow += number(s[1]) / rate
		} else if strings.Contains(s[2], ".briefHolder") {
			brief += number(s[1]) / rate
		}
	}
	return slow, brief, nil
}
