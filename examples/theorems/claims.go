package main

import (
	"fmt"
	"strings"

	"github.com/fairlock/fairlock/internal/check/mutexmodel"
	"github.com/fairlock/fairlock/safemem/explore"
)

// claim is one row of the table.
type claim struct {
	lock, says string
	config     explore.Config
	script     mutexmodel.Script // if set, the claim is about the package's Mutex

	// A control must be violated, for a reason that contains breaks. It gets
	// leastThreads threads if fewer were asked for.
	control      bool
	breaks       string
	leastThreads int
}

const correct = explore.Exclusion | explore.NoDeadlock | explore.NoStarvation

// promise is what a shipped algorithm claims.
type promise struct {
	lock  string
	order explore.Property
	bound int
}

var promises = []promise{
	{"lha", explore.FCFS, 0},
	{"lha-simplified", explore.FCFS, 0},
	{"lha-five", explore.FCFS, 0},
	{"lha-original", explore.FCFS, 0},
	{"bwbakery", explore.FCFS, 0},
	{"queuemx", explore.BoundedOvertaking, 1},
	{"queuemx-write-safe", 0, 0},
	{"udding", explore.BoundedEntries, 2},
	{"morris", explore.BoundedEntries, 2},
}

func (p promise) on(memory explore.MemoryModel) claim {
	return newClaim(p.lock, explore.Config{Properties: correct | p.order, Bound: p.bound, Memory: memory})
}

func newClaim(lock string, config explore.Config) claim {
	says := strings.Replace(config.Properties.String(), correct.String(), "correct", 1)
	if config.Bound > 0 {
		says = strings.Replace(says, "bounded ", "", 1) + fmt.Sprintf(" <= %d", config.Bound)
	}
	if config.Failures {
		says += ", with failures"
	}
	return claim{lock: lock, says: says, config: config}
}

func flickering(lock string, properties explore.Property, bound int) claim {
	return newClaim(lock, explore.Config{Properties: properties, Bound: bound, Memory: explore.Flickering})
}

// broken makes c a control.
func (c claim) broken(reason string, leastThreads int) claim {
	c.control, c.breaks, c.leastThreads = true, reason, leastThreads
	return c
}

func (c claim) withThreads(n int) claim {
	c.config.Threads = n
	return c
}

func withFailures(memory explore.MemoryModel) claim {
	return newClaim("lha", explore.Config{Properties: correct | explore.FCFS, Memory: memory, Failures: true})
}

// theorems are what the papers prove, conjecture or leave unverified, and that the fences suffice.
func theorems() (claims []claim) {
	for _, memory := range []explore.MemoryModel{explore.Flickering, explore.StoreBuffers} {
		for _, p := range promises {
			claims = append(claims, p.on(memory))
		}
		claims = append(claims, withFailures(memory))
	}
	return append(claims,
		flickering("bwbakery-no-partic", correct|explore.FCFS, 0), // the paper says that the active set may be dropped
		flickering("udding-strong", correct, 0),
		flickering("morris-strong", correct, 0),
	)
}

// controls show that each check can fail, and that each bound is tight.
func controls() []claim {
	const both, first, overtook, starves = "both in the critical section", "entered first", "overtook", "starves"
	return []claim{
		flickering("lha-without-29-33", explore.Exclusion, 0).broken(both, 2),
		flickering("lha-without-35-36", explore.NoDeadlock, 0).broken("deadlock", 2),
		flickering("lha-simplified-r1", explore.NoDeadlock, 0).broken("deadlock", 2),
		flickering("lha-without-26-27", explore.FCFS, 0).broken(first, 2),
		flickering("lha-recovering", explore.NoStarvation, 0).broken(starves, 2),
		flickering("burns-lamport", explore.Exclusion|explore.NoDeadlock, 0),
		flickering("burns-lamport", explore.FCFS, 0).broken(first, 2),
		flickering("burns-lamport", explore.NoStarvation, 0).broken(starves, 2),
		flickering("queuemx", explore.FCFS, 0).broken(first, 2),
		flickering("udding", explore.FCFS, 0).broken(first, 2),
		flickering("morris", explore.FCFS, 0).broken(first, 2),
		flickering("udding", explore.BoundedEntries, 1).broken("entered 2 times", 2),
		flickering("morris", explore.BoundedEntries, 1).broken("entered 2 times", 2),
		flickering("queuemx-write-safe", explore.BoundedOvertaking, 1).broken(overtook, 2),
		flickering("queuemx-write-safe", explore.BoundedOvertaking, 10).broken(overtook, 2),
		flickering("queuemx-write-safe", explore.BoundedOvertaking, 100).broken(overtook, 2).withThreads(2),
		flickering("queuemx-multi-safe", explore.Exclusion, 0).broken(both, 2),
		flickering("udding-weak", explore.NoStarvation, 0).broken(starves, 2),
		flickering("morris-weak", explore.NoStarvation, 0).broken(starves, 2),
		flickering("udding-polite", explore.NoStarvation, 0).broken(starves, 3),
		flickering("morris-polite", explore.NoStarvation, 0).broken(starves, 3),
	}
}

// questions are what the papers leave open.
func questions() []claim {
	return []claim{
		flickering("lha-simplified-r2", explore.NoDeadlock, 0).broken("deadlock", 2),
		flickering("bwbakery-safe-cho", correct|explore.FCFS, 0),
		flickering("bwbakery-safe-pair", explore.Exclusion, 0).broken("register pair", 2),
		flickering("bwbakery-safe-color", explore.Exclusion, 0).broken("", 2),
	}
}

// fences has a control for each fence that the shipped code runs, with two
// threads if they show that it is needed, and else with three.
func fences(testTurns int) (claims []claim, err error) {
	seen := map[string]bool{}
	var sufficient []claim
	for _, p := range promises {
		if p.lock != "queuemx-write-safe" { // on store buffers it is queuemx
			sufficient = append(sufficient, p.on(explore.StoreBuffers))
		}
	}
	for _, c := range append(sufficient, withFailures(explore.StoreBuffers)) {
		result, err := c.check(explore.Config{TestTurns: testTurns})
		if err != nil {
			return nil, err
		}
		for _, fence := range result.Fences {
			if key := c.lock + fence; !seen[key] {
				seen[key] = true
				control := c.broken("", 2)
				control.config.SkipFence, control.config.Threads, control.says = fence, 2, "needs no fence at "+fence
				if r, _ := control.check(explore.Config{TestTurns: testTurns}); r.Verdict == explore.Holds { // an error shows when it is checked again
					control.config.Threads = 3
				}
				claims = append(claims, control)
			}
		}
	}
	return claims, nil
}

// mutexClaims explores each package's Mutex, up to some preemptions.
func mutexClaims(preemptions int) (claims []claim) {
	for _, p := range promises {
		if mutexes[p.lock] == nil {
			continue
		}
		for _, script := range mutexmodel.Scripts {
			c := newClaim(p.lock, explore.Config{
				Properties: correct | p.order, Bound: p.bound, Preemptions: preemptions, Threads: len(script),
			})
			c.says, c.script = fmt.Sprintf("Mutex %v: %s", script, c.says), script
			claims = append(claims, c)
		}
	}
	return claims
}

// check runs c with the limits and the default number of threads in base.
func (c claim) check(base explore.Config) (explore.Result, error) {
	config := c.config
	config.Threads = c.threads(base.Threads)
	config.MaxStates, config.MaxBytes, config.Timeout, config.Progress = base.MaxStates, base.MaxBytes, base.Timeout, base.Progress
	config.Reduction, config.TestTurns = base.Reduction, base.TestTurns
	if c.script != nil {
		return c.script.Check(mutexes[c.lock], config)
	}
	return explore.Check(subjects[c.lock], config)
}

func (c claim) threads(asked int) int {
	if c.config.Threads > 0 {
		return c.config.Threads
	}
	return max(asked, c.leastThreads)
}

// expects reports whether r is what c should give. For a Mutex, that is a search
// that only its limit on preemptions cut short.
func (c claim) expects(r explore.Result) bool {
	switch {
	case c.control:
		return r.Verdict == explore.Violated && strings.Contains(r.Reason, c.breaks)
	case c.script != nil && r.Verdict == explore.Incomplete:
		return strings.Contains(r.Reason, "preemptions")
	}
	return r.Verdict == explore.Holds
}
