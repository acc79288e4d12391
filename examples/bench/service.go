package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
)

// serviceCases look for what would surprise a loaded service: a stall, a rate that sticks
// after the load has changed, and a network that goes unserved.
func serviceCases(locks []catalog.Entry) (cases []benchCase) {
	add := func(c benchCase, measure func(sync.Locker, time.Duration) sample) {
		for _, lock := range locks {
			c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
				runtime.GC()
				return measure(lock.New(), d)
			}})
		}
		cases = append(cases, c)
	}
	for _, procs := range slices.Compact([]int{runtime.GOMAXPROCS(0), 1}) {
		add(benchCase{name: fmt.Sprint("Stalls/procs=", procs), unit: "stalls", worst: largest}, func(l sync.Locker, _ time.Duration) sample {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
			return sample{value: float64(stalls(l))}
		})
	}
	for _, load := range []workload.Load{{Goroutines: 200, Hold: 2000, Think: 2000, Hogs: 1}, {Goroutines: 4, Hold: 40, Think: 30, Hogs: 1}} {
		add(benchCase{name: "AfterLongHolds/" + nameOf(load), peers: []string{"chan"}, worst: slowest}, func(l sync.Locker, d time.Duration) sample {
			workload.Load{Goroutines: 16, Hold: 10_000, Think: 10_000, Duration: d}.Run(l)
			load.Duration = d
			return sampleOf(load.Run(l))
		})
	}
	for _, work := range []time.Duration{4000, 40_000} {
		load := workload.Load{Goroutines: 16, Hold: work, Think: work}
		add(benchCase{name: "Echo/" + nameOf(load), unit: "p90-µs", worst: largest}, func(l sync.Locker, d time.Duration) sample {
			p90, err := echoBeside(load, l, d)
			if err != nil {
				fmt.Fprintln(os.Stderr, "bench: echo:", err)
				return sample{value: math.NaN()}
			}
			return sample{value: float64(p90) / float64(time.Microsecond)}
		})
	}
	return cases
}

func largest(r results, c benchCase, lock string) (value float64) {
	for _, s := range r[[2]string{c.name, lock}] {
		value = max(value, s.value)
	}
	return value
}

func slowest(r results, c benchCase, lock string) float64 {
	if ratios := r.ratios(c, lock); ratios != nil {
		return slices.Min(ratios)
	}
	return math.NaN()
}

// stalls has two goroutines pass l while 8 CPU-bound goroutines a core start up. It counts
// the hand-offs, of 200, that take over 30 ms.
func stalls(l sync.Locker) (count int) {
	start, coming, got := make(chan struct{}, 1), make(chan struct{}, 1), make(chan time.Time, 1)
	defer close(start)
	go func() {
		for range start {
			coming <- struct{}{}
			l.Lock()
			entered := time.Now()
			l.Unlock()
			got <- entered
		}
	}()
	handOff := func() time.Duration {
		l.Lock()
		start <- struct{}{}
		<-coming
		began := time.Now()
		l.Unlock()
		unlocked := time.Since(began)
		return max(unlocked, (<-got).Sub(began))
	}
	for range 300 { // the lock learns that a core is free
		handOff()
	}
	defer workload.Hog(8 * runtime.GOMAXPROCS(0))()
	for i := range 200 {
		if i%10 == 0 {
			time.Sleep(time.Millisecond)
		}
		if handOff() > 30*time.Millisecond {
			count++
		}
	}
	return count
}

// echoBeside returns the time within which nine in ten bytes come back from a loopback
// server, while load runs on l.
func echoBeside(load workload.Load, l sync.Locker, d time.Duration) (p90 time.Duration, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, listener.Close()) }()
	go func() {
		if server, err := listener.Accept(); err == nil {
			_, _ = io.Copy(server, server) // the client sees any failure
			_ = server.Close()
		}
	}()
	client, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, client.Close()) }()

	var trips []time.Duration
	load.Meanwhile = func() {
		for start, b := time.Now(), []byte{0}; err == nil && (len(trips) < 20 || time.Since(start) < d); {
			time.Sleep(time.Millisecond) // so that the lock has taken the cores again
			sent := time.Now()
			_, err = client.Write(b)
			if err == nil {
				_, err = client.Read(b)
			}
			trips = append(trips, time.Since(sent))
		}
	}
	load.Run(l)
	slices.Sort(trips)
	return trips[len(trips)*9/10], err
}
