package main

import (
	"bytes"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/fairlock/fairlock/internal/svg"
)

func letter(who int) string {
	if who == newcomer {
		return "."
	}
	return string(rune('A' + who))
}

func (r report) stagingTitle() string {
	return fmt.Sprintf("Who was served when: waiters A to %s queued in that order, then newcomers tried to barge", letter(r.Staged-1))
}

func (r report) loadTitle() string {
	return fmt.Sprintf("Under load for %v: %d goroutines, hold %v, think %v, GOMAXPROCS=%d", r.Duration, r.Goroutines, r.Hold, r.Think, r.Procs)
}

// brief rounds d to three digits.
func brief(d time.Duration) time.Duration {
	unit := time.Nanosecond
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit)
}

func (r report) print(out io.Writer) error {
	var text bytes.Buffer
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\n%s\n\nlock\tout of order\tserved, first to last (. is a newcomer)\n", r.stagingTitle())
	for _, l := range r.Locks {
		fmt.Fprintf(w, "%s\t%d of %d\t", l.Name, l.OutOfOrder, r.Staged)
		for _, who := range l.Served {
			fmt.Fprint(w, letter(who))
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "\n%s\n\nlock\tpassages/s\tsmallest share\tlargest share\tmedian wait\t99.9%% wait\tlongest wait\n", r.loadTitle())
	for _, l := range r.Locks {
		fmt.Fprintf(w, "%s\t%.0f\t%d\t%d\t%v\t%v\t%v\n", l.Name, l.Throughput, l.SmallestShare, l.LargestShare,
			brief(l.MedianWait), brief(l.TailWait), brief(l.LongestWait))
	}
	if err := w.Flush(); err != nil {
		return err
	}
	_, err := text.WriteTo(out)
	return err
}

func (r report) svg() string {
	const margin, left, cell, row = 16.0, 136.0, 13.0, 24.0
	cells := max(float64(len(r.Locks[0].Served)), 50)
	right := left + cell*cells + 10
	var p svg.Picture
	p.Text(margin, 26, svg.Ink, r.stagingTitle())
	p.Text(left, 48, svg.Blue, "in its turn")
	p.Text(left+120, 48, svg.Red, "passed by a later arrival")
	p.Text(left+350, 48, svg.Grey, "newcomer")
	y := 60.0
	for _, l := range r.Locks {
		p.Text(margin, y+14, svg.Ink, l.Name)
		for i, who := range l.Served {
			x, color := left+cell*float64(i), svg.Blue
			if passed(l.Served, i) {
				color = svg.Red
			}
			if who == newcomer {
				p.Rect(x, y+5, cell-1, 9, svg.Grey)
				continue
			}
			p.Rect(x, y, cell-1, 19, color)
			p.Text(x+2, y+14, svg.Pale, letter(who))
		}
		p.Text(right, y+14, svg.Ink, fmt.Sprintf("%d out of order", l.OutOfOrder))
		y += row
	}

	p.Text(margin, y+30, svg.Ink, r.loadTitle())
	p.Text(left, y+52, svg.Blue, "the smallest share of passages")
	p.Text(left+270, y+52, svg.Grey, "the largest")
	y += 64
	var most int64
	for _, l := range r.Locks {
		most = max(most, l.LargestShare)
	}
	for _, l := range r.Locks {
		scale := cell * cells / float64(most)
		p.Text(margin, y+14, svg.Ink, l.Name)
		p.Rect(left, y, scale*float64(l.LargestShare), 19, svg.Grey)
		p.Rect(left, y, scale*float64(l.SmallestShare), 19, svg.Blue)
		p.Text(right, y+14, svg.Ink, fmt.Sprintf("longest wait %v", brief(l.LongestWait)))
		y += row
	}
	return p.Document(right+180, y+10)
}
