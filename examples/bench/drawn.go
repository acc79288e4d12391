package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/workload"
)

// drawing is some loads that nobody has chosen, so that no rule can be fitted to them.
type drawing struct {
	loads int
	seed  uint64
}

// cases draws goroutines, hold and think evenly on a logarithmic scale. Two loads in five
// have CPU-bound goroutines beside them, and run longer to span several time slices.
func (d drawing) cases(locks []catalog.Entry) (cases []benchCase) {
	random := rand.New(rand.NewPCG(d.seed, 0))
	between := func(least, most float64) int { return int(least * math.Pow(most/least, random.Float64())) }
	for range d.loads {
		load := workload.Load{
			Goroutines: between(2, 500), Hold: time.Duration(between(30, 100_000)), Think: time.Duration(between(30, 100_000)),
			Hogs: max(0, random.IntN(5)-2),
		}
		c := benchCase{name: "Drawn/" + nameOf(load), peers: []string{"chan"}}
		for _, lock := range locks {
			c.entrants = append(c.entrants, entrant{lock.Name, func(d time.Duration) sample {
				runtime.GC()
				load := load
				load.Duration = d * time.Duration(1+2*load.Hogs)
				return sampleOf(load.Run(lock.New()))
			}})
		}
		cases = append(cases, c)
	}
	return cases
}

func (r results) summarizeDrawn(w io.Writer, all []benchCase) {
	drawn := slices.DeleteFunc(slices.Clone(all), func(c benchCase) bool { return !strings.HasPrefix(c.name, "Drawn/") })
	if len(drawn) == 0 {
		return
	}
	for _, peer := range []string{"chan", "sync.Mutex"} {
		if !math.IsNaN(r.time(drawn[0].name, peer)) {
			r.summarizeOver(w, drawn, peer)
		}
	}
}

func (r results) summarizeOver(w io.Writer, drawn []benchCase, peer string) {
	fmt.Fprintf(w, "\n%d drawn loads, throughput over %s\n", len(drawn), peer)
	for i := range drawn {
		drawn[i].peers = []string{peer}
	}
	for _, e := range drawn[0].entrants {
		of := func(i int) float64 { return r.speedup(drawn[i], e.lock) }
		slices.SortFunc(drawn, func(a, b benchCase) int { return cmp.Compare(r.speedup(a, e.lock), r.speedup(b, e.lock)) })
		logs := 0.0
		for i := range drawn {
			logs += math.Log(of(i))
		}
		fmt.Fprintf(w, "  %s: worst %s (%s), 10th percentile %s, geometric mean %s, best %s\n", e.lock, ratio(of(0)), drawn[0].name,
			ratio(of(len(drawn)/10)), ratio(math.Exp(logs/float64(len(drawn)))), ratio(of(len(drawn)-1)))
	}
}
