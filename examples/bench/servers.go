package main

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
)

// server is a machine with many cores, whose goroutines hold a lock briefly and then do
// other work. If this machine has fewer cores, they are emulated.
type server struct {
	cores, goroutines int
	think             time.Duration
}

const serverHold = 200 * time.Nanosecond

var chartedServers = []server{
	{4, 16, 500 * time.Microsecond}, {8, 32, 500 * time.Microsecond}, {16, 64, 500 * time.Microsecond},
	{32, 128, 500 * time.Microsecond}, {64, 256, 500 * time.Microsecond},
}

// mixedServers also measure the other ways to wait, such as tickets.
var mixedServers = []server{
	{8, 32, 200 * time.Microsecond}, {64, 256, time.Millisecond}, {32, 128, 200 * time.Microsecond},
}

func (s server) emulated() bool { return s.cores > runtime.NumCPU() }

func (s server) name(prefix string) string {
	return fmt.Sprintf("%s/cores=%d/goroutines=%d/think=%d/emulated=%t", prefix, s.cores, s.goroutines, s.think, s.emulated())
}

func (s server) work(d time.Duration) {
	if s.emulated() {
		occupyCore(d)
	} else {
		workload.Work(d)
	}
}

func serverCases(locks []catalog.Entry) (cases []benchCase) {
	add := func(c benchCase, s server, locks []catalog.Entry, measure func(server, sync.Locker, time.Duration) sample) {
		if s.emulated() && !canEmulateCores {
			return
		}
		for _, lock := range locks {
			c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
				runtime.GC()
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(s.cores))
				return measure(s, lock.New(), d)
			}})
		}
		cases = append(cases, c)
	}
	peers := []string{"sync.Mutex"}
	for _, s := range chartedServers {
		add(benchCase{name: s.name("Server"), peers: peers}, s, locks, server.throughput)
	}
	for _, s := range mixedServers {
		add(benchCase{name: s.name("ServerCalls"), peers: peers}, s, withOtherCalls(locks), server.throughput)
	}
	service := server{cores: 32, think: 400 * time.Microsecond}
	add(benchCase{name: fmt.Sprint("ServerLatency/cores=32/emulated=", service.emulated()), unit: "median-µs"}, service, locks, server.latency)
	return cases
}

// throughput starts with every goroutine in the queue, and holds the lock for a millisecond
// in every 50, so that queues form again and again.
func (s server) throughput(l sync.Locker, d time.Duration) sample {
	var passages atomic.Int64
	var stop atomic.Bool
	var workers sync.WaitGroup
	hold := func() { workload.Work(serverHold) }
	hold() // the first call measures the machine
	l.Lock()
	workers.Add(s.goroutines)
	for g := range s.goroutines {
		go func() {
			defer workers.Done()
			for random := rand.New(rand.NewPCG(uint64(g), 0)); !stop.Load(); passages.Add(1) {
				if rw, ok := l.(workload.ReadWriteLocker); ok && random.IntN(2) == 0 {
					rw.RLock()
					hold()
					rw.RUnlock()
				} else {
					workload.Pass(l, hold)
				}
				s.work(s.think/2 + time.Duration(random.Int64N(int64(s.think))))
			}
		}()
	}
	time.Sleep(5 * time.Millisecond)
	start := time.Now()
	l.Unlock()
	for time.Since(start) < d {
		time.Sleep(min(d, 49*time.Millisecond))
		workload.Pass(l, func() { s.work(time.Millisecond) })
	}
	count, elapsed := max(passages.Load(), 1), time.Since(start)
	stop.Store(true)
	workers.Wait()
	return sample{passages: count, value: float64(elapsed) / float64(count)}
}

// latency serves 30,000 requests a second, each on a new goroutine, after one hold of 5 ms. It
// gives the median time that those take which arrive from 1.5 d to 2.5 d after the start.
func (s server) latency(l sync.Locker, d time.Duration) sample {
	const interval = time.Second / 30_000
	took := make([]float64, d*5/2/interval)
	var requests sync.WaitGroup
	requests.Add(len(took))
	l.Lock()
	time.AfterFunc(5*time.Millisecond, l.Unlock)
	start := time.Now()
	for i := range took {
		arrival := time.Duration(i) * interval
		for time.Since(start) < arrival {
			s.work(5 * interval)
		}
		go func() {
			defer requests.Done()
			workload.Pass(l, func() { workload.Work(serverHold) })
			s.work(s.think)
			took[i] = float64((time.Since(start) - arrival).Microseconds())
		}()
	}
	requests.Wait()
	return sample{value: middle(took[len(took)*3/5:])}
}
