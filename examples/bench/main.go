// Bench measures fairlock's locks beside sync.Mutex, a channel of 1,
// x/sync/semaphore, sync.RWMutex and flock(2). Each round runs every lock once, in a
// new order, so that drift in the machine falls on all alike.
//
// Standard output is in the format that benchstat reads. A summary of medians
// and ratios goes to standard error.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/cli"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	rounds := flags.Int("count", 7, "rounds")
	duration := flags.Duration("duration", 200*time.Millisecond, "length of one measurement")
	names := flags.String("locks", catalog.Names(catalog.WithDo()), "locks to run, with commas between")
	pattern := flags.String("cases", "", "run only the cases that match this `regexp`")
	chart := flags.String("svg", "", "write a chart of the ratios to this `file`")
	coresChart := flags.String("cores-svg", "", "write a chart of the Server cases to this `file`")
	var drawn drawing
	flags.IntVar(&drawn.loads, "drawn", 0, "also run so many loads drawn from -seed, as the cases Drawn/…")
	flags.Uint64Var(&drawn.seed, "seed", 1, "seed of the drawn loads")
	var cases []benchCase
	if status, stop := cli.Parse(flags, args, stderr, func() error {
		locks, locksErr := catalog.Pick(catalog.WithDo(), *names)
		if err := cli.InRange("drawn", drawn.loads, 0, 10_000); err != nil {
			return err
		}
		var casesErr error
		cases, casesErr = pickCases(allCases(locks, drawn), *pattern)
		return cmp.Or(cli.Named("locks", locksErr), cli.Named("cases", casesErr), cli.Writable("svg", *chart), cli.Writable("cores-svg", *coresChart),
			cli.InRange("count", *rounds, 1, 1000), cli.InRange("duration", *duration, time.Millisecond, time.Hour))
	}); stop {
		return status
	}

	fmt.Fprintf(stdout, "goos: %s\ngoarch: %s\ncores: %d\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	results := make(results)
	order := rand.New(rand.NewPCG(1, 1)) // a lock that always follows one that leaves a core idle measures up to a third slower
	for round := range *rounds {
		fmt.Fprintf(stderr, "round %d of %d\n", round+1, *rounds)
		for _, c := range cases {
			samples := make([]sample, len(c.entrants))
			for _, i := range order.Perm(len(samples)) {
				samples[i] = c.entrants[i].measure(*duration)
			}
			for i, e := range c.entrants {
				samples[i].print(stdout, c, e.lock)
				results.add(c.name, e.lock, samples[i])
			}
		}
	}
	results.summarize(stderr, cases)
	results.summarizeDrawn(stderr, cases)
	err := errors.Join(writeChart("svg", *chart, results.chart(cases)), writeChart("cores-svg", *coresChart, results.coresChart()))
	if err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return cli.Failed
	}
	return cli.OK
}

func writeChart(flagName, file, chart string) error {
	if file == "" {
		return nil
	}
	return cli.Named(flagName, os.WriteFile(file, []byte(chart), 0o644))
}

func pickCases(all []benchCase, pattern string) ([]benchCase, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, err
	}
	cases := slices.DeleteFunc(all, func(c benchCase) bool {
		return !re.MatchString(c.name) || len(c.entrants) == 0
	})
	if len(cases) == 0 {
		return nil, fmt.Errorf("no case of these locks matches %q", pattern)
	}
	return cases, nil
}
