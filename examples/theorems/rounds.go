package main

import (
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// roundCount sets the worst of some seeded runs beside a paper's bounds.
type roundCount struct {
	lock            string
	n, threads      int // the lock is for n, of which threads compete
	wait, waitBound int
	run, runBound   int
}

const (
	passagesEach = 4
	roundRuns    = 60
)

// roundBounds gives, for k of n threads that compete, the most rounds of one wait
// and of a given number of passages.
var roundBounds = map[string]func(n, k, passages int) (wait, run int){
	"lha": func(n, k, passages int) (int, int) {
		a := k*(n+3) + 12*n + 21
		return a*(k+n+1) + 2*n + 4, a * (passages + n)
	},
	"bwbakery": func(n, _, passages int) (int, int) {
		a := 5*n + 9
		return 10*n*n + 13*n + 2, a*passages + (a-1)*(n-1)
	},
}

func countRounds(lock string, seed uint64, runs int) (counts []roundCount, err error) {
	sizes := [][2]int{{2, 2}, {3, 3}, {4, 4}, {8, 8}, {16, 16}}
	if lock == "lha" {
		sizes = append(sizes, [][2]int{{64, 1}, {64, 2}, {64, 4}, {64, 8}, {64, 16}}...)
	}
	for _, size := range sizes {
		n, k := size[0], size[1]
		r, err := explore.Check(func(mem *safemem.Memory, _ int) spread { return spread{subjects[lock](mem, n), n / k} }, explore.Config{
			Search: explore.Random, Seed: seed, Runs: runs, Threads: k, Passages: passagesEach,
			Properties: correct | explore.FCFS,
		})
		if err != nil {
			return nil, err
		}
		if r.Verdict == explore.Violated {
			return nil, fmt.Errorf("%s with %d threads: %v", lock, k, r)
		}
		wait, run := roundBounds[lock](n, k, k*passagesEach)
		counts = append(counts, roundCount{lock, n, k, r.WaitRounds, wait, r.RunRounds, run})
	}
	return counts, nil
}

func (c roundCount) withinBounds() bool { return c.wait <= c.waitBound && c.run <= c.runBound }

// spread is a lock of which only every so many threads compete.
type spread struct {
	lock  explore.Lock
	every int
}

func (s spread) Locker(p int) sync.Locker { return s.lock.Locker(p * s.every) }
