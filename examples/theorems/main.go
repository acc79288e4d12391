// Theorems checks the papers' claims against the code that fairlock ships, and
// prints a table of claims, verdicts and states.
//
// With -lock and -property it checks one claim. The exit status is 0 if the
// claim holds, 1 if it is violated, 2 for a bad flag and 3 if the search is
// incomplete. For the table, 1 means that some verdict was not the expected one.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/fairlock/fairlock/examples/internal/cli"
	"github.com/fairlock/fairlock/safemem/explore"
)

const exitIncomplete = 3

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("theorems", flag.ContinueOnError)
	o := new(options)
	o.define(flags)
	if status, stop := cli.Parse(flags, args, stderr, func() error { return o.check(flags) }); stop {
		return status
	}
	o.config.Progress = func(states int) { fmt.Fprintf(stderr, "  searching: %d states\n", states) }
	command := printTable
	if o.property != "" {
		command = checkOne
	}
	status, err := command(o, stdout)
	if err != nil {
		fmt.Fprintln(stderr, "theorems:", err)
	}
	return status
}

func checkOne(o *options, out io.Writer) (status int, err error) {
	var r explore.Result
	if o.replay != "" {
		r, err = explore.Replay(subjects[o.lock], o.config, o.replay)
		err = cli.Named("replay", err)
	} else {
		r, err = explore.Check(subjects[o.lock], o.config)
		if o.config.SkipFence != "" {
			err = cli.Named("skip-fence", err)
		}
	}
	if err != nil {
		return cli.BadFlag, err
	}
	fmt.Fprintf(out, "%s: %v\n", o.lock, r)
	switch r.Verdict {
	case explore.Holds:
		return cli.OK, nil
	case explore.Incomplete:
		return exitIncomplete, nil
	default:
		fmt.Fprintf(out, "To run it again, add: -replay %q\n", r.Trace.Schedule())
		if o.svg != "" {
			err = cli.Named("svg", os.WriteFile(o.svg, []byte(r.Trace.SVG()), 0o644))
		}
		return cli.Failed, err
	}
}
