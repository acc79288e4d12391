package main

import (
	"fmt"
	"math/bits"
	"sync"

	"github.com/fairlock/fairlock/internal/memory/sim"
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
	"bwbakery": func(_, k, passages int) (int, int) { // its theorem counts only the threads that compete
		a := 5*k + 9
		return 10*k*k + 13*k + 2, a*passages + (a-1)*(k-1)
	},
}

func countRounds(lock string, seed uint64, runs int) (counts []roundCount, err error) {
	sizes := [][2]int{{2, 2}, {3, 3}, {4, 4}, {8, 8}, {16, 16}}
	for k := 1; k <= 16; k++ {
		if lock == "bwbakery" || k&(k-1) == 0 { // a run of lha scans all 64, and is slow
			sizes = append(sizes, [2]int{64, k})
		}
	}
	for _, size := range sizes {
		n, k := size[0], size[1]
		newLock := func(mem *safemem.Memory, _ int) spread { return spread{subjects[lock](withActiveSet(mem), n), n / k} }
		r, err := explore.Check(newLock, explore.Config{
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

// activeSet is bwbakery's active set as its paper counts it: to read the whole set is one
// step. The lock that ships scans a bit for each thread instead.
type activeSet struct {
	word safemem.Word
	read uint64 // by the scan that is under way, during which no other thread steps
}

// withActiveSet returns mem, but with an activeSet for the array partic.
func withActiveSet(mem *safemem.Memory) *safemem.Memory {
	return (*safemem.Memory)(sim.Overlay((*sim.Memory)(mem), &activeSet{word: mem.Word("partic")}))
}

func (s *activeSet) Array(name string) sim.Array {
	if name == "partic" {
		return s
	}
	return nil
}

// Extent starts each scan, and so makes its one read.
func (s *activeSet) Extent() int {
	s.read = s.word.Load()
	return bits.Len64(s.read)
}

func (s *activeSet) Load(p int) bool { return s.read>>p&1 != 0 }

func (s *activeSet) Store(p int, active bool) {
	s.word.Update(func(set uint64) uint64 {
		if active {
			return set | 1<<p
		}
		return set &^ (1 << p)
	})
}
