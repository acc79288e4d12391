package explore

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/internal/exhaustive"
	"github.com/fairlock/fairlock/safemem/internal/replay"
	"github.com/fairlock/fairlock/safemem/internal/schedules"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// Lock is what the explorer checks. The Lock types of all five packages
// implement it. For Config.Failures it also needs lha.Lock's method
//
//	Recover(ctx context.Context, p int) error
//
// If a thread's Locker has the method
//
//	Attempt() (held, last bool)
//
// the thread calls that in place of Lock. It calls Unlock only if held, and makes
// no more attempts after the last. That is the way to explore a script of calls,
// a TryLock or a cancelled wait.
//
// If a thread's Locker has the method
//
//	Shares() bool
//
// the thread is a reader while that reports true. Two readers may be in the critical
// section together, and may enter in any order. The explorer asks just before each call
// of Lock or Attempt, and again once that has got the lock.
type Lock interface {
	// Locker returns thread p's way to lock and unlock.
	Locker(p int) sync.Locker
}

// ErrNotDeterministic is wrapped by the error for a lock that did two different
// things after reading the same values.
var ErrNotDeterministic = watch.ErrNotDeterministic

// Check searches the runs of a lock for a violation of config's properties. It
// calls newLock many times, and each call must return a fresh lock on mem for
// the given number of threads.
//
// A violation is a Result. An error means that the search could not be made. If the
// cause is that the lock blocks or loops without touching a register, the goroutine
// in which it does so stays behind.
func Check[L Lock](newLock func(mem *safemem.Memory, threads int) L, config Config) (Result, error) {
	return conduct(newLock, config, func(c Config, rules *world.Rules) replay.Outcome {
		switch c.Search {
		case Schedules:
			return schedules.Every(rules, c.Preemptions)
		case Random:
			return schedules.Random(rules, c.Runs)
		default:
			return exhaustive.Search(rules, c.Reduction.threshold())
		}
	})
}

// Replay runs the one schedule that a Trace of Check had, given the same config.
// The verdict is Violated if the run goes wrong again, and Incomplete if not. If
// the lock has changed so that the schedule no longer fits, that is an error.
func Replay[L Lock](newLock func(mem *safemem.Memory, threads int) L, config Config, schedule string) (Result, error) {
	return conduct(newLock, config, func(c Config, rules *world.Rules) replay.Outcome {
		plan := world.ParsePlan(schedule, c.Threads)
		rules.Watch.States = len(plan.Moves)
		outcome, fits := replay.Run(rules, plan)
		if !fits {
			watch.Fail("the schedule does not fit the lock: %s", outcome.Gap)
		}
		return outcome
	})
}

func conduct[L Lock](newLock func(*safemem.Memory, int) L, c Config, search func(Config, *world.Rules) replay.Outcome) (Result, error) {
	if newLock == nil {
		return Result{}, errors.New("explore: newLock is nil")
	}
	if err := c.complete(); err != nil {
		return Result{}, fmt.Errorf("explore: %w", err)
	}
	rules := &world.Rules{
		Subject: &thread.Subject{
			New:     func(mem *safemem.Memory) thread.Lockers { return newLock(mem, c.Threads) },
			Threads: c.Threads, Passages: c.Passages, TestTurns: c.TestTurns, Memory: thread.Memory(c.Memory), SkipFence: c.SkipFence, Failures: c.Failures,
			Learned: c.Search == Exhaustive, Fences: map[string]bool{},
			Watch: &watch.Watch{MaxStates: c.MaxStates, MaxBytes: c.MaxBytes, Timeout: c.Timeout, Progress: c.Progress},
		},
		Properties: world.Property(c.Properties), Bound: c.Bound, Seed: c.Seed,
	}
	var outcome replay.Outcome
	defer thread.ForbidStrays()()
	end := rules.Watch.Run(func() { outcome = search(c, rules) })
	if end.Err != nil {
		return Result{}, fmt.Errorf("explore: %w", end.Err)
	}
	fences := slices.Sorted(maps.Keys(rules.Fences))
	switch {
	case end.Reason != "":
		outcome.Gap = end.Reason
	case outcome.Trace != nil:
	case c.SkipFence != "" && !rules.Fences[c.SkipFence]:
		return Result{}, fmt.Errorf("explore: Config.SkipFence %q is none of the lock's fences %q", c.SkipFence, fences)
	case outcome.Gap == "" && rules.Overflowed:
		outcome = replay.Outcome{Gap: fmt.Sprintf("a store buffer reached the limit of %d stores", world.MaxBuffered)}
	}
	if outcome.Assumptions != nil {
		for _, field := range rules.Statistics {
			outcome.Assumptions = append(outcome.Assumptions, "field "+field+" is only for statistics: it was tested as a local variable is")
		}
		outcome.Assumptions = append(outcome.Assumptions, rules.Watch.Shortened()...)
	}
	result := resultOf(outcome)
	result.States, result.Fences, result.scope = rules.Watch.States, fences, c.scope(rules.NonAtomic)
	return result, nil
}
