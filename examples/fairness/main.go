// Fairness runs fairlock's locks beside sync.Mutex, a channel of 1 and
// x/sync/semaphore, and lha.Mutex also through Do. It shows who is served when while newcomers try to barge,
// and each lock's throughput, shares and waits under load. With -paper it also runs
// the paper's Lock of each algorithm, in which every thread takes every step itself.
package main

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/cli"
	"github.com/fairlock/fairlock/examples/internal/workload"
)

// report is also the form of the -json output.
type report struct {
	Goroutines int           `json:"goroutines"`
	Hold       time.Duration `json:"hold_ns"`
	Think      time.Duration `json:"think_ns"`
	Duration   time.Duration `json:"duration_ns"`
	Procs      int           `json:"gomaxprocs"`
	Staged     int           `json:"staged_waiters"`
	Locks      []lockReport  `json:"locks"`
}

type lockReport struct {
	Name       string `json:"name"`
	OutOfOrder int    `json:"out_of_order"`
	Served     []int  `json:"served"` // staged waiters' numbers, and -1 for a newcomer

	Throughput    float64       `json:"passages_per_second"`
	SmallestShare int64         `json:"smallest_share"`
	LargestShare  int64         `json:"largest_share"`
	MedianWait    time.Duration `json:"median_wait_ns"`
	TailWait      time.Duration `json:"p999_wait_ns"`
	LongestWait   time.Duration `json:"longest_wait_ns"`
}

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	load := workload.Load{Hold: 100, Think: 400, TimeWaits: true}
	flags := flag.NewFlagSet("fairness", flag.ContinueOnError)
	names := flags.String("locks", catalog.Names(catalog.WithDo()), "locks to run, with commas between; also "+catalog.Names(catalog.Papers()))
	paper := flags.Bool("paper", false, "also run the paper's Lock of each algorithm in -locks")
	flags.IntVar(&load.Goroutines, "goroutines", 16, "goroutines under load; up to 26 of them are also staged")
	flags.Var((*cli.Nanoseconds)(&load.Hold), "hold", "`duration` of busy work inside the lock")
	flags.Var((*cli.Nanoseconds)(&load.Think), "think", "`duration` of busy work outside the lock")
	flags.DurationVar(&load.Duration, "duration", 500*time.Millisecond, "how long each lock is under load")
	asJSON := flags.Bool("json", false, "print JSON in place of the table and chart")
	picture := flags.String("svg", "", "also write the chart to this `file`")
	var locks []catalog.Entry
	if status, stop := cli.Parse(flags, args, stderr, func() (err error) {
		locks, err = pick(*names, *paper)
		most := 1_000_000
		if slices.ContainsFunc(locks, func(l catalog.Entry) bool { return l.NewFor != nil }) {
			most = catalog.MaxThreads - 1
		}
		return cmp.Or(cli.Named("locks", err), cli.InRange("goroutines", load.Goroutines, 1, most),
			cli.InRange("hold", load.Hold, 0, time.Second), cli.InRange("think", load.Think, 0, time.Second),
			cli.InRange("duration", load.Duration, time.Millisecond, time.Hour), cli.Writable("svg", *picture))
	}); stop {
		return status
	}

	r := measure(locks, load, stderr)
	var err error
	if *asJSON {
		err = json.NewEncoder(stdout).Encode(r)
	} else {
		err = r.print(stdout)
	}
	if err == nil && *picture != "" {
		err = os.WriteFile(*picture, []byte(r.svg()), 0o644)
	}
	if err != nil {
		fmt.Fprintln(stderr, "fairness:", err)
		return cli.Failed
	}
	return cli.OK
}

func pick(names string, paper bool) ([]catalog.Entry, error) {
	all := append(catalog.WithDo(), catalog.Papers()...)
	locks, err := catalog.Pick(all, names)
	if err != nil || !paper {
		return locks, err
	}
	for _, lock := range locks {
		if _, err := catalog.Pick(all, lock.Name+".Lock"); err == nil {
			names += "," + lock.Name + ".Lock"
		}
	}
	return catalog.Pick(all, names)
}

func measure(locks []catalog.Entry, load workload.Load, progress io.Writer) report {
	r := report{
		Goroutines: load.Goroutines, Hold: load.Hold, Think: load.Think, Duration: load.Duration,
		Procs: runtime.GOMAXPROCS(0), Staged: min(load.Goroutines, maxStaged),
	}
	for i, lock := range locks {
		fmt.Fprintf(progress, "[%d/%d] %s\n", i+1, len(locks), lock.Name)
		served := stage(lock, r.Staged)
		result := load.RunThreads(lock.Handles(load.Goroutines + 1))
		least, most := result.ShareRange()
		r.Locks = append(r.Locks, lockReport{
			Name: lock.Name, OutOfOrder: outOfOrder(served), Served: served,
			Throughput: 1e9 / result.NanosecondsPerPassage(), SmallestShare: least, LargestShare: most,
			MedianWait: result.Waits.Quantile(0.5), TailWait: result.Waits.Quantile(0.999), LongestWait: result.Waits.Longest,
		})
	}
	return r
}
