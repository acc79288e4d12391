package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/lha"
)

type handles = workload.Handles

// paperLock is a lock for numbered threads. It runs if its package has been picked.
type paperLock struct {
	name, pkg string
	build     func(n int) handles
}

func paperLocks() (all []paperLock) {
	for _, lock := range catalog.Papers() {
		pkg := strings.TrimSuffix(lock.Name, ".Lock")
		all = append(all, paperLock{pkg, pkg, lock.NewFor})
	}
	return append(all,
		paperLock{"lha-simplified", "lha", func(n int) handles { return lha.New(n, lha.Simplified(portTurns)).Locker }},
		paperLock{"port", "lha", newPort},
		paperLock{"sync.Mutex", "sync.Mutex", func(int) handles { return workload.Shared(new(sync.Mutex)) }})
}

func picked(locks []catalog.Entry, name string) bool {
	return slices.ContainsFunc(locks, func(e catalog.Entry) bool { return e.Name == name })
}

// paperCase has some contenders, at the ends of the range of thread numbers,
// pass through a Lock for n threads.
func paperCase(locks []catalog.Entry, n, contenders int) benchCase {
	c := benchCase{name: fmt.Sprintf("PaperLock/n=%d/contenders=%d", n, contenders), peers: []string{"port"}}
	for _, lock := range paperLocks() {
		if picked(locks, lock.pkg) && (lock.name != "port" || contenders <= runtime.GOMAXPROCS(0)) { // its waiters never yield
			c.entrants = append(c.entrants, entrant{lock.name, func(d time.Duration) sample {
				handle := lock.build(n)
				loops := []loop{lockerLoop(handle(0)), lockerLoop(handle(n - 1))}
				return timeLoops(d, loops[:contenders]...)
			}})
		}
	}
	return c
}

const longHold = 200 * time.Millisecond

// convoyCase holds a Lock until all its waiters sleep, and then has them loop on it.
func convoyCase(locks []catalog.Entry, threads int) benchCase {
	c := benchCase{name: fmt.Sprintf("Convoy/threads=%d", threads), unit: "passages/s"}
	for _, lock := range paperLocks() {
		if lock.name != lock.pkg || lock.pkg == "sync.Mutex" || !picked(locks, lock.pkg) {
			continue
		}
		c.entrants = append(c.entrants, entrant{lock.name, func(d time.Duration) sample {
			handle := lock.build(threads + 1)
			var end time.Time // guarded by the lock, as is passages
			passages := 0
			whileHeld(handle, threads, func() {
				time.Sleep(max(d, longHold))
				end = time.Now().Add(d)
			}, func(l sync.Locker) {
				for ; time.Now().Before(end); l.Lock() {
					passages++
					l.Unlock()
				}
			})
			return sample{value: float64(passages) / d.Seconds()}
		}})
	}
	return c
}
