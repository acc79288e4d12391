package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

// sample is one measurement of one lock. What a case does not measure is not printed.
type sample struct {
	passages int64
	value    float64 // nanoseconds a passage, unless the case has another unit

	allocations        float64 // a passage
	countedAllocations bool    // since a count of zero is a result too

	// Only under load.
	spread      float64 // the largest share over the smallest
	longestWait time.Duration
	timedWaits  bool // since a coarse clock can give a wait of zero
}

func (s sample) print(w io.Writer, c benchCase, lock string) {
	if c.unit != "" {
		fmt.Fprintf(w, "Benchmark%s/lock=%s\t1\t%.2f %s\n", c.name, lock, s.value, c.unit)
		return
	}
	fmt.Fprintf(w, "Benchmark%s/lock=%s\t%d\t%.2f ns/op", c.name, lock, s.passages, s.value)
	if s.countedAllocations {
		fmt.Fprintf(w, "\t%.4f allocs/op", s.allocations)
	}
	if s.spread > 0 {
		fmt.Fprintf(w, "\t%.3f max/min-share", s.spread)
	}
	if s.timedWaits {
		fmt.Fprintf(w, "\t%d longest-wait-ns", s.longestWait)
	}
	fmt.Fprintln(w)
}

// results holds each round's sample, by case and lock.
type results map[[2]string][]sample

func (r results) add(name, lock string, s sample) {
	key := [2]string{name, lock}
	r[key] = append(r[key], s)
}

// median is NaN for a lock that did not run.
func (r results) median(name, lock string, of func(sample) float64) float64 {
	var values []float64
	for _, s := range r[[2]string{name, lock}] {
		values = append(values, of(s))
	}
	return middle(values)
}

func middle(values []float64) float64 {
	if values == nil {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

func (r results) time(name, lock string) float64 {
	return r.median(name, lock, func(s sample) float64 { return s.value })
}

// ratios is a lock's throughput in each round, over that of the best of c's peers that ran. A
// machine's speed can change from one round to the next.
func (r results) ratios(c benchCase, lock string) (ratios []float64) {
	var peer []sample
	best := math.Inf(1)
	for _, name := range c.peers {
		if t := r.time(c.name, name); t < best {
			best, peer = t, r[[2]string{c.name, name}]
		}
	}
	own := r[[2]string{c.name, lock}]
	for round := range min(len(own), len(peer)) {
		ratios = append(ratios, peer[round].value/own[round].value)
	}
	return ratios
}

func (r results) speedup(c benchCase, lock string) float64 { return middle(r.ratios(c, lock)) }

func (r results) summarize(w io.Writer, cases []benchCase) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, c := range cases {
		fmt.Fprintf(table, "\n%s\n  lock\t%s", c.name, cmp.Or(c.unit, "ns"))
		if c.peers != nil {
			fmt.Fprintf(table, "\tthroughput over %s", strings.Join(c.peers, " or "))
		}
		if c.loaded {
			fmt.Fprint(table, "\tmax/min share\tlongest wait")
		}
		if c.worst != nil {
			fmt.Fprint(table, "\tworst round")
		}
		for _, e := range c.entrants {
			fmt.Fprintf(table, "\n  %s\t%.1f", e.lock, r.time(c.name, e.lock))
			if c.peers != nil {
				fmt.Fprintf(table, "\t%s", ratio(r.speedup(c, e.lock)))
			}
			if c.loaded {
				spread := r.median(c.name, e.lock, func(s sample) float64 { return s.spread })
				fmt.Fprintf(table, "\t%.2f\t%s", spread, milliseconds(r.median(c.name, e.lock, longestWaitMs)))
			}
			if c.worst != nil {
				fmt.Fprintf(table, "\t%s", ratio(c.worst(r, c, e.lock)))
			}
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // there is nowhere else to report a failure of stderr
}

func ratio(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return "-"
	}
	return fmt.Sprintf("%.2f", x)
}

// longestWaitMs is NaN if the waits were not timed.
func longestWaitMs(s sample) float64 {
	if !s.timedWaits {
		return math.NaN()
	}
	return s.longestWait.Seconds() * 1000
}

func milliseconds(ms float64) string {
	if math.IsNaN(ms) {
		return "-"
	}
	return fmt.Sprintf("%.2f ms", ms)
}
