package explore

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/fairlock/fairlock/safemem"
)

// Lock is what the explorer checks. The Lock types of lha, bwbakery and queuemx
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
type Lock interface {
	// Locker returns thread p's way to lock and unlock.
	Locker(p int) sync.Locker
}

type (
	recoverer interface {
		Recover(ctx context.Context, p int) error
	}
	attempter interface{ Attempt() (held, last bool) }
)

// ErrNotDeterministic is wrapped by the error for a lock that did two different
// things after reading the same values.
var ErrNotDeterministic = errors.New("the lock is not deterministic")

// Check searches the runs of a lock for a violation of config's properties. It
// calls newLock many times, and each call must return a fresh lock on mem for
// the given number of threads.
//
// A violation is a Result. An error means that the search could not be made.
func Check[L Lock](newLock func(mem *safemem.Memory, threads int) L, config Config) (Result, error) {
	return conduct(newLock, config, func(s *search) Result {
		switch s.Search {
		case Schedules:
			return s.everySchedule()
		case Random:
			return s.randomRuns()
		default:
			return s.everyState()
		}
	})
}

// Replay runs the one schedule that a Trace of Check had, given the same config.
// The verdict is Violated if the run goes wrong again, and Incomplete if not. If
// the lock has changed so that the schedule no longer fits, that is an error.
func Replay[L Lock](newLock func(mem *safemem.Memory, threads int) L, config Config, schedule string) (Result, error) {
	return conduct(newLock, config, func(s *search) Result {
		plan := s.parseSchedule(schedule)
		s.states = len(plan.moves)
		result, fits := s.replay(plan, nil)
		if !fits {
			fail(errors.New("the schedule does not fit the lock: " + result.Reason))
		}
		return result
	})
}

// search is the state of one call of Check or Replay.
type search struct {
	Config
	newLock func(*safemem.Memory) Lock

	states   int
	fences   map[string]bool
	doorway  bool    // EndDoorway has been called
	owned    [][]int // by thread, the Safe registers that it has written
	empty    *buffer
	overflow bool // a store was held back by a full buffer

	polls             int
	started, reported time.Time
}

// A search is ended from any depth by a panic with one of these.
type (
	failure  struct{ err error }
	cutShort struct{ reason string }
)

func fail(err error) { panic(failure{err}) }

func conduct[L Lock](newLock func(*safemem.Memory, int) L, config Config, run func(*search) Result) (Result, error) {
	if newLock == nil {
		return Result{}, errors.New("explore: newLock is nil")
	}
	if err := config.complete(); err != nil {
		return Result{}, fmt.Errorf("explore: %w", err)
	}
	s := &search{
		Config: config, newLock: func(mem *safemem.Memory) Lock { return newLock(mem, config.Threads) },
		fences: map[string]bool{}, owned: make([][]int, config.Threads), empty: new(buffer),
		started: time.Now(), reported: time.Now(),
	}
	result, err := s.catch(run)
	if err != nil {
		return Result{}, fmt.Errorf("explore: %w", err)
	}
	result.States, result.Fences = s.states, slices.Sorted(maps.Keys(s.fences))
	return result, nil
}

func (s *search) catch(run func(*search) Result) (result Result, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case failure:
			err = cause.err
		case cutShort:
			result = Result{Reason: cause.reason}
		default:
			panic(cause)
		}
	}()
	return run(s), nil
}

// unviolated is the result of a search that found nothing. gap names the runs
// that it left out, if any.
func (s *search) unviolated(gap string) Result {
	switch {
	case s.Properties&orderProperties != 0 && !s.doorway:
		fail(fmt.Errorf("%v means nothing for a lock that never calls EndDoorway", s.Properties&orderProperties))
	case s.SkipFence != "" && !s.fences[s.SkipFence]:
		fail(fmt.Errorf("Config.SkipFence %q is none of the lock's fences %q", s.SkipFence, slices.Sorted(maps.Keys(s.fences))))
	case gap != "":
		return Result{Reason: gap}
	case s.overflow:
		return Result{Reason: fmt.Sprintf("a store buffer reached the limit of %d stores", maxBuffered)}
	}
	return Result{Verdict: Holds}
}

// count notes a new state, with bytes the size of the search's tables.
func (s *search) count(bytes int64) {
	if s.MaxStates > 0 && s.states >= s.MaxStates {
		panic(cutShort{fmt.Sprintf("reached the limit of %d states", s.MaxStates)})
	}
	s.states++
	s.reserve(bytes)
	s.poll()
}

func (s *search) reserve(bytes int64) {
	if bytes > s.MaxBytes {
		panic(cutShort{fmt.Sprintf("reached the memory limit of %d bytes", s.MaxBytes)})
	}
}

// poll is called from every long loop, to watch the time.
func (s *search) poll() {
	if s.polls++; s.polls%1024 != 1 {
		return
	}
	now := time.Now()
	if s.Timeout > 0 && now.Sub(s.started) >= s.Timeout {
		panic(cutShort{fmt.Sprintf("reached the time limit of %v", s.Timeout)})
	}
	if s.Progress != nil && now.Sub(s.reported) >= time.Second {
		s.reported = now
		s.Progress(s.states)
	}
}
