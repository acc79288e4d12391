package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/fairlock/fairlock/examples/internal/cli"
	"github.com/fairlock/fairlock/safemem/explore"
)

var sections = []string{"theorems", "controls", "questions", "fences", "mutex", "rounds"}

// table prints claims as it checks them.
type table struct {
	*options
	out                    io.Writer
	unexpected, incomplete int
}

const rowFormat = "%-20s %-46s %-13s %7v  %-10v %10v  %s\n"

func printTable(o *options, out io.Writer) (status int, err error) {
	t := &table{options: o, out: out}
	fmt.Fprintln(out, `"correct" is exclusion, no deadlock and no starvation.`)
	for _, section := range o.sections {
		if err := t.print(section); err != nil {
			return cli.Failed, err
		}
	}
	fmt.Fprintf(out, "\n%d unexpected, %d cut short by a limit on states, memory or time\n", t.unexpected, t.incomplete)
	switch {
	case t.unexpected > 0:
		return cli.Failed, nil
	case t.incomplete > 0:
		return exitIncomplete, nil
	}
	return cli.OK, nil
}

func (t *table) print(section string) error {
	switch section {
	case "theorems":
		return t.claims("What the papers prove, conjecture or describe, which must hold", theorems())
	case "controls":
		return t.claims("Controls, which show that the checks can fail", controls())
	case "questions":
		return t.claims("Questions that the papers leave open", questions())
	case "fences":
		claims, err := fences(t.config.TestTurns)
		if err != nil {
			return err
		}
		return t.claims("Each fence taken out, which must be violated", claims)
	case "mutex":
		return t.claims("Each Mutex: L is Lock, T TryLock, C LockContext and X its cancel", mutexClaims(t.preemptions))
	default:
		return t.rounds()
	}
}

func (t *table) omits(lock string) bool { return t.lock != "" && lock != t.lock }

func (t *table) claims(title string, claims []claim) error {
	claims = slices.DeleteFunc(claims, func(c claim) bool { return t.omits(c.lock) })
	if len(claims) == 0 {
		return nil
	}
	fmt.Fprintf(t.out, "\n%s\n"+rowFormat, title, "lock", "claim", "memory", "threads", "verdict", "states", "why")
	for _, c := range claims {
		r, err := c.check(t.config)
		if err != nil {
			return fmt.Errorf("%s, %s: %w", c.lock, c.says, err)
		}
		switch {
		case c.expects(r):
		case r.Verdict == explore.Incomplete:
			t.incomplete++
		default:
			t.unexpected++
			r.Reason = "UNEXPECTED " + r.Reason
		}
		fmt.Fprintf(t.out, rowFormat, c.lock, c.says, c.config.Memory, c.threads(t.config.Threads), r.Verdict, r.States, r.Reason)
	}
	return nil
}

func (t *table) rounds() error {
	locks := slices.DeleteFunc([]string{"lha", "bwbakery"}, t.omits)
	if len(locks) == 0 {
		return nil
	}
	const format = "%-10s %4v %11v %12v %8v %12v %8v  %s\n"
	fmt.Fprintf(t.out, "\nRounds: the worst of %d runs of %d passages a thread, from seed %d\n"+format,
		roundRuns, passagesEach, t.seed, "lock", "N", "competitors", "one wait", "bound", "whole run", "bound", "")
	for _, lock := range locks {
		counts, err := countRounds(lock, t.seed, roundRuns)
		if err != nil {
			return err
		}
		for _, c := range counts {
			remark := ""
			if !c.withinBounds() {
				t.unexpected++
				remark = "UNEXPECTED"
			}
			fmt.Fprintf(t.out, format, c.lock, c.n, c.threads, c.wait, c.waitBound, c.run, c.runBound, remark)
		}
	}
	return nil
}
