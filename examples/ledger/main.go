// Ledger applies a seeded stream of transfers and audits to accounts, in parallel through
// lha.Keyed's ReserveRW, and checks every result against the serial run. It prints its
// speed beside one global lock and beside sorted sync.Mutexes, with how often those gave
// another outcome. It exits with status 1 if ReserveRW ever does.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/fairlock/fairlock/examples/internal/cli"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("ledger", flag.ContinueOnError)
	seed := flags.Uint64("seed", 1, "seed of the stream")
	count := flags.Int("jobs", 20_000, "transfers and audits")
	accounts := flags.Int("accounts", 1000, "accounts")
	workers := flags.Int("workers", 4*runtime.GOMAXPROCS(0), "goroutines that run jobs")
	runs := flags.Int("runs", 5, "runs of each way")
	work := 20 * time.Microsecond
	flags.Var((*cli.Nanoseconds)(&work), "work", "`duration` of busy work in each job")
	if status, stop := cli.Parse(flags, args, stderr, func() error {
		return cmp.Or(cli.InRange("jobs", *count, 1, 10_000_000), cli.InRange("accounts", *accounts, 1, 10_000_000),
			cli.InRange("workers", *workers, 1, 100_000), cli.InRange("runs", *runs, 1, 1000), cli.InRange("work", work, 0, time.Second))
	}); stop {
		return status
	}

	jobs := drawJobs(*seed, *count, *accounts)
	fresh := func() *ledger { return newLedger(jobs, *accounts, work) }
	serial := fresh()
	serially(serial, 1)
	fmt.Fprintf(stdout, "%d jobs of %v on %d accounts, seed %d; %d workers, GOMAXPROCS=%d; medians of %d runs\n\n",
		*count, work, *accounts, *seed, *workers, runtime.GOMAXPROCS(0), *runs)
	const format = "%-20s %9v %12v %22v %14v\n"
	fmt.Fprintf(stdout, format, "way", "jobs/s", "over serial", "runs that ended apart", "other results")
	status, base := cli.OK, 0.0
	for _, w := range append([]way{{"one by one", true, serially}}, ways...) {
		m := measure(w, fresh, serial, *workers, *runs)
		base = cmp.Or(base, m.rate)
		fmt.Fprintf(stdout, format, w.name, int(m.rate), fmt.Sprintf("%.2f", m.rate/base), fmt.Sprintf("%d of %d", m.apart, *runs), m.otherResults)
		if w.promised && m.apart > 0 {
			fmt.Fprintf(stderr, "ledger: %s did not end as the serial run did\n", w.name)
			status = cli.Failed
		}
	}
	return status
}

type measurement struct {
	rate         float64 // jobs a second
	apart        int     // runs in which some result or balance was not the serial run's
	otherResults int
}

func measure(w way, fresh func() *ledger, serial *ledger, workers, runs int) (m measurement) {
	var rates []float64
	var others []int
	for range runs {
		l := fresh()
		start := time.Now()
		w.run(l, workers)
		rates = append(rates, float64(len(l.jobs))/time.Since(start).Seconds())
		results, balances := l.differences(serial)
		others = append(others, results)
		if results+balances > 0 {
			m.apart++
		}
	}
	slices.Sort(rates)
	slices.Sort(others)
	m.rate, m.otherResults = rates[runs/2], others[runs/2]
	return m
}
