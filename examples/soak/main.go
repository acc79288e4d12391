// Soak runs a seeded random mix of Lock, TryLock, timeouts, cancels and unlocks from other
// goroutines on every Mutex, and on Do, tickets, the RWMutex, Keyed and Cond, for as long as it is
// told. It checks exclusion, order and progress, and exits with status 1 if one fails. On a
// stall it prints the seed and all stacks.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/cli"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/family"
	"github.com/fairlock/fairlock/internal/check/soak"
	"github.com/fairlock/fairlock/lha"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

// families are the subjects that need a mix of calls of their own.
var families = map[string]func(soak.Round) (soak.Counts, error){"lha.Keyed.Reserve": family.Keys, "lha.Cond": family.Cond, "lha.WaitUntil": family.Line}

// subjects are the five Mutex types, and what is built on them.
func subjects() []catalog.Entry {
	keyed := new(lha.Keyed[int])
	return append(catalog.Ours(), []catalog.Entry{
		{Name: "lha.Ticket", New: func() sync.Locker { return fair.WithAll(new(lha.Mutex)) }},
		{Name: "bwbakery.Ticket", New: func() sync.Locker { return fair.WithTickets(new(bwbakery.Mutex)) }},
		{Name: "lha.RWMutex", New: func() sync.Locker { return fair.WithReadTickets(new(lha.RWMutex)) }},
		{Name: "lha.Keyed", New: func() sync.Locker { return fair.OneKey(keyed, 0) }},
		{Name: "lha.Keyed.Reserve"}, {Name: "lha.Cond"}, {Name: "lha.WaitUntil"},
	}...)
}

func runRound(lock catalog.Entry, round soak.Round) (soak.Counts, error) {
	if own := families[lock.Name]; own != nil {
		return own(round)
	}
	return round.Run(lock.New().(fair.Mutex))
}

func run(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("soak", flag.ContinueOnError)
	names := flags.String("locks", catalog.Names(subjects()), "locks to run, with commas between")
	duration := flags.Duration("duration", 10*time.Second, "how long to run")
	passages := flags.Uint64("passages", 0, "run until this many passages in all, in place of -duration")
	stall := flags.Duration("stall", 30*time.Second, "how long without progress counts as a stall")
	seed := flags.Uint64("seed", rand.Uint64(), "seed of the random choices")
	var locks []catalog.Entry
	if status, stop := cli.Parse(flags, args, stderr, func() (err error) {
		locks, err = catalog.Pick(subjects(), *names)
		return cmp.Or(cli.Named("locks", err),
			cli.InRange("duration", *duration, 1, math.MaxInt64), cli.InRange("stall", *stall, time.Millisecond, time.Hour))
	}); stop {
		return status
	}

	fmt.Fprintln(stdout, "seed", *seed)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	cores := runtime.GOMAXPROCS(0)
	random := rand.New(rand.NewPCG(*seed, 0))
	counts := make([]soak.Counts, len(locks))
	var total soak.Counts
	for start, reported := time.Now(), time.Now(); ; {
		runtime.GOMAXPROCS([]int{1, cores, cores, 4 * cores}[random.IntN(4)])
		goroutines := []int{2, 3, 4, 5, 6, 9, 16, 64}[random.IntN(8)]
		for i, lock := range locks {
			round := soak.Round{Seed: random.Uint64(), Goroutines: goroutines, Calls: 50_000 / goroutines, Order: lock.Order, Stall: *stall}
			c, err := runRound(lock, round)
			if err != nil {
				fmt.Fprintf(stderr, "soak: %s failed with -seed %d, in the %v\n", lock.Name, *seed, err)
				return cli.Failed
			}
			counts[i].Add(c)
			total.Add(c)
		}
		if *passages > 0 && uint64(total.Passages) >= *passages || *passages == 0 && time.Since(start) >= *duration {
			break
		}
		if time.Since(reported) >= 10*time.Second {
			reported = time.Now()
			fmt.Fprintf(stderr, "%v: %d passages\n", time.Since(start).Round(time.Second), total.Passages)
		}
	}
	const format = "%-18s %14v %14v %14v\n"
	fmt.Fprintf(stdout, format, "lock", "passages", "given up", "order checks")
	for i, c := range counts {
		fmt.Fprintf(stdout, format, locks[i].Name, c.Passages, c.GivenUp, c.OrderChecks)
	}
	fmt.Fprintf(stdout, format, "all", total.Passages, total.GivenUp, total.OrderChecks)
	return cli.OK
}
