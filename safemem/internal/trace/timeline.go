package trace

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/fairlock/fairlock/internal/svg"
)

// A longer run than mostRows is drawn as its first and its last rows.
const mostRows, firstRows, lastRows = 200, 40, 80

// line is a row and its number, or else a remark between rows.
type line struct {
	Row
	number int
	remark string
}

func (t *Trace) lines() (lines []line) {
	for i, r := range t.Rows {
		leftOut := len(t.Rows) > mostRows && i >= firstRows && i < len(t.Rows)-lastRows
		if leftOut && i == firstRows {
			lines = append(lines, line{remark: fmt.Sprintf("%d steps are left out", len(t.Rows)-firstRows-lastRows)})
		}
		if i == t.Cycle {
			lines = append(lines, line{remark: fmt.Sprintf("from here on, the run repeats for ever: steps %d to %d", i+1, len(t.Rows))})
		}
		if !leftOut {
			lines = append(lines, line{Row: r, number: i + 1})
		}
	}
	return lines
}

// columns returns where each thread's column starts, and then that of the lines
// of code, in characters.
func (t *Trace) columns() []int {
	widths := make([]int, t.threads)
	for _, r := range t.Rows {
		widths[r.thread] = max(widths[r.thread], utf8.RuneCountInString(r.text))
	}
	starts := []int{max(len("step"), len(fmt.Sprint(len(t.Rows)))) + 2}
	for id, width := range widths {
		starts = append(starts, starts[id]+max(width, len(heading(id)))+3)
	}
	return starts
}

func heading(thread int) string { return fmt.Sprintf("thread %d", thread) }

// String draws the run as a timeline, with one column a thread.
func (t *Trace) String() string {
	starts := t.columns()
	var b strings.Builder
	b.WriteString("step")
	for id := range t.threads {
		fmt.Fprintf(&b, "%*s%s", starts[id]-b.Len(), "", heading(id))
	}
	fmt.Fprintf(&b, "%*sat", starts[t.threads]-b.Len(), "")
	for _, r := range t.lines() {
		if r.remark != "" {
			b.WriteString("\n----  " + r.remark)
			continue
		}
		fmt.Fprintf(&b, "\n%*d%*s%-*s%s", starts[0]-2, r.number, starts[r.thread]-starts[0]+2, "", starts[t.threads]-starts[r.thread], r.text, r.site)
	}
	return b.String() + "\n"
}

// SVG draws the same timeline as an SVG document. Register names stay text,
// whatever markup they hold.
func (t *Trace) SVG() string {
	const margin, line = 16.0, 20.0
	starts := t.columns()
	x := func(column int) float64 { return margin + svg.CharWidth*float64(column) }
	end := starts[t.threads]
	lines := t.lines()
	for _, r := range lines {
		end = max(end, starts[t.threads]+utf8.RuneCountInString(r.site), starts[0]+len(r.remark))
	}
	width := x(max(end, utf8.RuneCountInString(t.Title))) + margin

	var p svg.Picture
	p.Text(margin, 26, svg.Red, t.Title)
	y := 54.0
	for id := range t.threads {
		p.Rect(x(starts[id])-6, y-15, x(starts[id+1])-x(starts[id])-6, line*float64(len(lines)+1)+4, svg.Pale)
		p.Text(x(starts[id]), y, svg.Blue, heading(id))
	}
	for _, r := range lines {
		y += line
		if r.remark != "" {
			p.Text(x(starts[0]), y, svg.Red, r.remark)
			continue
		}
		if r.flickered {
			p.Rect(x(starts[r.thread])-6, y-14, x(starts[r.thread+1])-x(starts[r.thread])-6, line-1, svg.Amber)
		}
		color := svg.Ink
		if r.enters {
			color = svg.Red
		}
		p.Text(margin, y, svg.Grey, fmt.Sprint(r.number))
		p.Text(x(starts[r.thread]), y, color, r.text)
		p.Text(x(starts[t.threads]), y, svg.Grey, r.site)
	}
	return p.Document(width, y+line+4)
}
