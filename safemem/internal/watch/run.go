package watch

import (
	"fmt"
	"runtime"
	"time"

	"github.com/fairlock/fairlock/safemem/internal/source"
)

// Silence is counted in ticks, so that it does not grow while the process is stopped.
const (
	tick          = 50 * time.Millisecond
	stalledTicks  = int(5 * time.Second / tick)
	sleepTicks    = 10 // between two looks for a sleep, but for the first
	overtimeTicks = int(time.Second / 2 / tick)
)

// Run runs search on a goroutine of its own, and returns the End that it came to,
// which is zero if it returned. Any other panic, or a Goexit, goes on in the caller.
//
// If the lock's code keeps control for too long, Run returns an error. Go cannot
// stop that goroutine, so it stays behind, and ends if the lock ever lets it.
func (w *Watch) Run(search func()) End {
	started, ended := make(chan string, 1), make(chan func() End, 1)
	w.reported = time.Now()
	go func() {
		started <- source.Goroutine()
		returned := false
		defer func() {
			cause := recover()
			ended <- func() End {
				end, ok := cause.(End)
				if !ok && cause != nil {
					panic(cause)
				} else if !ok && !returned {
					runtime.Goexit()
				}
				return end
			}
		}()
		search()
		returned = true
	}()
	return w.oversee(<-started, ended)
}

func (w *Watch) oversee(goroutine string, ended <-chan func() End) End {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var timeout <-chan time.Time
	if w.Timeout > 0 {
		timeout = time.After(w.Timeout)
	}
	stop := make(chan struct{})
	defer close(stop)
	for ticks, silent, patience := 1, 0, stalledTicks; ; ticks++ {
		select {
		case finish := <-ended:
			return finish()
		case <-timeout:
			w.expired.Store(true)
			patience = overtimeTicks
		case <-ticker.C:
		}
		if w.sleepsAt.Load() == nil && (ticks <= sleepTicks || ticks%sleepTicks == 0) {
			if line, wait, _ := source.Running(goroutine); wait == "sleep" && !w.reporting.Load() {
				w.noteSleep(line, stop)
			}
		}
		silent++
		if !w.asked.Swap(true) || w.reporting.Load() {
			silent = 0
		}
		if silent < patience {
			continue
		}
		if line, wait, ok := source.Running(goroutine); ok {
			w.expired.Store(true)
			return End{Err: stuck(line, wait)}
		}
		silent = 0 // the explorer itself is busy
	}
}

func stuck(line, wait string) error {
	if wait == "" {
		return fmt.Errorf("the lock loops at %s without touching a register: it must wait by reading registers", line)
	}
	return fmt.Errorf("the lock blocks at %s, in %s: it must wait by reading registers", line, wait)
}
