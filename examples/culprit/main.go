// Culprit misuses locks in several ways, and shows how to find each cause.
// docs/diagnosing.md goes through its output.
package main

import (
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/fairlock/fairlock/examples/internal/cli"
)

var symptoms = map[string]func(out io.Writer) error{
	"stuck": stuck, "ring": ring, "slow": slow, "order": order, "cycle": cycle, "rare": rare,
}

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) int {
	names := strings.Join(slices.Sorted(maps.Keys(symptoms)), ", ")
	flags := flag.NewFlagSet("culprit", flag.ContinueOnError)
	name := flags.String("symptom", "slow", "one of "+names)
	if status, stop := cli.Parse(flags, args, stderr, func() error {
		if symptoms[*name] == nil {
			return fmt.Errorf("-symptom: unknown %q: choose from %s", *name, names)
		}
		return nil
	}); stop {
		return status
	}
	if err := symptoms[*name](stdout); err != nil {
		fmt.Fprintln(stderr, "culprit:", err)
		return cli.Failed
	}
	return cli.OK
}
