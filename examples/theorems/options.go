package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/fairlock/fairlock/examples/internal/cli"
	"github.com/fairlock/fairlock/safemem/explore"
)

var properties = map[string]explore.Property{
	"exclusion": explore.Exclusion, "deadlock": explore.NoDeadlock, "starvation": explore.NoStarvation,
	"fcfs": explore.FCFS, "overtaking": explore.BoundedOvertaking, "entries": explore.BoundedEntries,
}

var memories = map[string]explore.MemoryModel{
	"atomic": explore.Atomic, "flickering": explore.Flickering, "store-buffers": explore.StoreBuffers,
}

var reductions = map[string]explore.Reduction{
	"if-large": explore.ReduceIfLarge, "always": explore.ReduceAlways, "never": explore.ReduceNever,
}

type options struct {
	config explore.Config
	lock   string

	// For one claim.
	property, memory string
	bound            int
	svg, replay      string

	// For the table.
	only        string
	sections    []string
	preemptions int
	seed        uint64

	mebibytes int
	reduce    string
}

func keys[V explore.Property | explore.MemoryModel | explore.Reduction | newLock](m map[string]V) []string {
	return slices.Sorted(maps.Keys(m))
}

func (o *options) define(flags *flag.FlagSet) {
	flags.StringVar(&o.lock, "lock", "", "check only this lock: "+strings.Join(keys(subjects), ", "))
	flags.IntVar(&o.config.Threads, "threads", 2, "number of threads")
	flags.DurationVar(&o.config.Timeout, "timeout", 5*time.Minute, "limit on each search's time; 0 is none")
	flags.IntVar(&o.config.MaxStates, "max-states", 0, "limit on each search's states; 0 is none")
	flags.IntVar(&o.mebibytes, "max-memory", 3072, "limit on each search's tables, in `MiB`")
	flags.IntVar(&o.config.TestTurns, "test-turns", 1<<17, "how many turns of each loop test the explorer's guesses")
	flags.StringVar(&o.reduce, "reduce", "if-large", "when to leave out states that cannot matter: "+strings.Join(keys(reductions), ", "))

	flags.StringVar(&o.property, "property", "", "check one claim of -lock: "+strings.Join(keys(properties), ", "))
	flags.StringVar(&o.memory, "memory", "flickering", "with -property: "+strings.Join(keys(memories), ", "))
	flags.IntVar(&o.bound, "bound", 0, "with -property overtaking (default 1) or entries (default 2): the bound")
	flags.BoolVar(&o.config.Failures, "failures", false, "with -property: let threads of lha fail and recover")
	flags.StringVar(&o.config.SkipFence, "skip-fence", "", "with -memory store-buffers: leave out the fence at `file:line`")
	flags.StringVar(&o.svg, "svg", "", "with -property: write a violation's timeline to this `file`")
	flags.StringVar(&o.replay, "replay", "", "with -property: run only this `schedule`")

	flags.StringVar(&o.only, "only", strings.Join(sections, ","), "the table's sections, with commas between")
	flags.IntVar(&o.preemptions, "preemptions", 1, "limit on preemptions in the mutex section; 0 is none")
	flags.Uint64Var(&o.seed, "seed", 1, "seed of the rounds section")
}

func oneOf(name, value string, choices []string) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("-%s %q is not one of %s", name, value, strings.Join(choices, ", "))
	}
	return nil
}

// check validates the flags, and completes o from them.
func (o *options) check(flags *flag.FlagSet) error {
	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	o.config.MaxBytes, o.config.Reduction = int64(o.mebibytes)<<20, reductions[o.reduce]
	err := cmp.Or(
		oneOf("reduce", o.reduce, keys(reductions)),
		cli.InRange("timeout", o.config.Timeout, 0, math.MaxInt64), cli.InRange("max-states", o.config.MaxStates, 0, math.MaxInt),
		cli.InRange("max-memory", o.mebibytes, 1, 1<<20), cli.InRange("preemptions", o.preemptions, 0, 100),
		cli.InRange("test-turns", o.config.TestTurns, 1, 1<<24),
	)
	if given["lock"] {
		err = cmp.Or(err, oneOf("lock", o.lock, keys(subjects)))
	}
	if given["property"] {
		return cmp.Or(err, o.checkClaim(given))
	}
	for _, name := range []string{"memory", "bound", "failures", "skip-fence", "svg", "replay"} {
		if given[name] {
			return fmt.Errorf("-%s needs -lock and -property", name)
		}
	}
	o.sections = strings.Split(o.only, ",")
	for _, section := range o.sections {
		err = cmp.Or(err, oneOf("only", section, sections))
	}
	return cmp.Or(err, cli.InRange("threads", o.config.Threads, 2, 8))
}

func (o *options) checkClaim(given map[string]bool) error {
	if err := cmp.Or(oneOf("property", o.property, keys(properties)), oneOf("memory", o.memory, keys(memories)),
		cli.InRange("threads", o.config.Threads, 1, 8), cli.InRange("bound", o.bound, 0, 100), cli.Writable("svg", o.svg)); err != nil {
		return err
	}
	o.config.Properties, o.config.Memory = properties[o.property], memories[o.memory]
	o.config.Bound = map[string]int{"overtaking": 1, "entries": 2}[o.property]
	switch {
	case o.lock == "":
		return errors.New("-property needs -lock")
	case given["bound"] && o.config.Bound == 0:
		return errors.New("-bound needs -property overtaking or entries")
	case o.config.Failures && o.lock != "lha":
		return errors.New("-failures needs -lock lha")
	case given["skip-fence"] && o.config.Memory != explore.StoreBuffers:
		return errors.New("-skip-fence needs -memory store-buffers")
	case given["bound"]:
		o.config.Bound = o.bound
	}
	return nil
}
