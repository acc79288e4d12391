package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/fairlock/fairlock/internal/svg"
)

// chart draws the throughput of lha and sync.Mutex in each loaded case.
func (r results) chart(cases []benchCase) string {
	const left, unit, longest, row = 400.0, 150.0, 2.8, 36.0
	var p svg.Picture
	p.Text(16, 24, svg.Ink, "Throughput over that of the best fair peer (the line at 1)")
	p.Text(left+160, 24, svg.Blue, "lha.Mutex")
	p.Text(left+260, 24, svg.Grey, "sync.Mutex, which is not fair")
	y := 44.0
	for _, c := range cases {
		if !strings.HasPrefix(c.name, "Load/") {
			continue
		}
		p.Text(16, y+17, svg.Ink, strings.ReplaceAll(strings.TrimPrefix(c.name, "Load/"), "/", " "))
		for i, bar := range []struct{ lock, color string }{{"lha", svg.Blue}, {"sync.Mutex", svg.Grey}} {
			if x := r.speedup(c, bar.lock); !math.IsNaN(x) {
				top, width := y+14*float64(i), unit*min(x, longest)
				p.Rect(left, top, width, 12, bar.color)
				label := ratio(x)
				if x > longest {
					label += " (cut)"
				}
				p.Text(left+max(width, unit)+6, top+11, bar.color, label)
			}
		}
		y += row
	}
	p.Rect(left+unit, 38, 1, y-40, svg.Ink)
	return p.Document(left+unit*longest+110, y+8)
}

// coresChart draws the throughput of three locks against the number of cores.
func (r results) coresChart() string {
	const left, bottom, height, group, bar = 30.0, 300.0, 220.0, 150.0, 40.0
	locks := []struct{ name, color string }{{"sync.Mutex", svg.Grey}, {"lha", svg.Blue}, {"chan", svg.Red}}
	rate := func(s server, lock string) float64 { return 1e6 / r.time(s.name("Server"), lock) } // thousands a second
	var p svg.Picture
	p.Text(16, 24, svg.Ink, "Thousands of calls a second, with a brief hold and then 0.5 ms of other work")
	highest := 0.0
	for i, lock := range locks {
		p.Text(left+130*float64(i), 48, lock.color, lock.name)
		for _, s := range chartedServers {
			if x := rate(s, lock.name); x > highest {
				highest = x
			}
		}
	}
	for i, s := range chartedServers {
		start := left + group*float64(i)
		p.Text(start, bottom+20, svg.Ink, fmt.Sprint(s.cores, " cores"))
		if s.emulated() {
			p.Text(start, bottom+38, svg.Grey, "emulated")
		}
		for j, lock := range locks {
			if x := rate(s, lock.name); !math.IsNaN(x) {
				size := height * x / highest
				p.Rect(start+bar*float64(j), bottom-size, bar-4, size, lock.color)
				p.Text(start+bar*float64(j), bottom-size-5, lock.color, fmt.Sprintf("%.0f", x))
			}
		}
	}
	return p.Document(left+group*float64(len(chartedServers)), bottom+52)
}
