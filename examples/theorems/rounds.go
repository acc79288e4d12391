package main

import (
	"fmt"

	"github.com/fairlock/fairlock/safemem/explore"
)

// roundCount sets the worst of some seeded runs beside a paper's bounds.
type roundCount struct {
	lock            string
	threads         int
	wait, waitBound int
	run, runBound   int
}

const (
	passagesEach = 4
	roundRuns    = 60
)

// roundBounds gives, for n threads that all compete, the most rounds of one wait
// and of a given number of passages.
var roundBounds = map[string]func(n, passages int) (wait, run int){
	"lha": func(n, passages int) (int, int) {
		a := n*(n+3) + 12*n + 21
		return a*(2*n+1) + 2*n + 4, a * (passages + n)
	},
	"bwbakery": func(n, passages int) (int, int) {
		a := 5*n + 9
		return 10*n*n + 13*n + 2, a*passages + (a-1)*(n-1)
	},
}

func countRounds(lock string, seed uint64) (counts []roundCount, err error) {
	for _, n := range []int{2, 3, 4, 8, 16} {
		r, err := explore.Check(subjects[lock], explore.Config{
			Search: explore.Random, Seed: seed, Runs: roundRuns, Threads: n, Passages: passagesEach,
			Properties: correct | explore.FCFS,
		})
		if err != nil {
			return nil, err
		}
		if r.Verdict == explore.Violated {
			return nil, fmt.Errorf("%s with %d threads: %v", lock, n, r)
		}
		wait, run := roundBounds[lock](n, n*passagesEach)
		counts = append(counts, roundCount{lock, n, r.WaitRounds, wait, r.RunRounds, run})
	}
	return counts, nil
}

func (c roundCount) withinBounds() bool { return c.wait <= c.waitBound && c.run <= c.runBound }
