// Package trace records one run of a lock's real code, and draws it.
package trace

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// Trace is a run.
type Trace struct {
	Title    string
	Rows     []Row
	Cycle    int // the row from which the run repeats, or world.NoCycle
	Schedule string

	threads  int
	last     []*source.Site   // by thread, where it last took a step or failed
	buffered [][]*source.Site // by thread, where it made the stores in its buffer
}

// Row is one move.
type Row struct {
	thread     int
	text, site string
	flickered  bool
	enters     bool
}

// New returns an empty trace.
func New(threads int) *Trace {
	return &Trace{threads: threads, Cycle: world.NoCycle, last: make([]*source.Site, threads), buffered: make([][]*source.Site, threads)}
}

// Record makes move m in w, and adds its row.
func (t *Trace) Record(w *world.World, m world.Move) *world.Violation {
	th := &w.Each[m.Thread]
	o, steps := *th.Op, m.Kind == world.Step
	r := Row{thread: m.Thread, text: describe(w, m), flickered: steps && o.Kind == thread.Load && w.Flickers(o.Register)}
	site := t.locate(w, m)
	var before uint64
	if o.Kind == thread.Update {
		before = w.Values[o.Register]
	}
	v := w.Apply(m)
	if site == nil { // a method that only passes the call on
		site = cmp.Or(w.Lock.Processes[m.Thread].Site(), t.last[m.Thread])
	}
	if site != nil {
		r.site, t.last[m.Thread] = site.String(), site
	}
	if steps && o.Kind == thread.Update && w.Values[o.Register] != before {
		r.text += ", sets " + format(w, o.Register, w.Values[o.Register])
	}
	if r.flickered {
		r.text += " (flickered)"
	}
	switch to := th.Op.Phase; {
	case th.Op.Kind == thread.Panicked:
		r.text += "; PANICS"
	case to == o.Phase:
	case to == thread.Waiting:
		r.text += "; doorway ends"
	case to == thread.Critical:
		r.text, r.enters = r.text+"; ENTERS", true
		if th.Op.Shares {
			r.text += ", sharing"
		}
	case to == thread.Idle && o.Phase < thread.Critical:
		r.text += "; gives up"
	}
	t.Rows = append(t.Rows, r)
	return v
}

// LastSite returns where a thread last took a step.
func (t *Trace) LastSite(id int) *source.Site { return t.last[id] }

// locate returns the code that m is about to run, or that it comes from.
func (t *Trace) locate(w *world.World, m world.Move) *source.Site {
	p, buffered := w.Lock.Processes[m.Thread], &t.buffered[m.Thread]
	switch {
	case m.Kind == world.Garbage:
		return t.last[m.Thread]
	case m.Kind == world.Flush:
		oldest := (*buffered)[0]
		*buffered = (*buffered)[1:]
		return oldest
	case m.Kind == world.Step && p.Op.Kind == thread.Store && w.Memory == thread.StoreBuffers:
		*buffered = append(*buffered, p.Site())
	}
	return p.Site()
}

// describe says what m is about to do.
func describe(w *world.World, m world.Move) string {
	t := &w.Each[m.Thread]
	switch m.Kind {
	case world.Flush:
		return "flushes " + spell(w, t.Buffer.Stores[0].Register, " := ", t.Buffer.Stores[0].Value)
	case world.Crash:
		return "FAILS"
	case world.Garbage:
		return "garbage: " + spell(w, m.Register, " := ", m.Value)
	default:
	}
	switch r := t.Op.Register; t.Op.Kind {
	case thread.Load, thread.Update:
		return "reads " + spell(w, r, " = ", w.Read(t, m.Value))
	case thread.Store:
		text := storeVerb(w, t) + spell(w, r, " := ", t.Op.Value)
		if w.Scrambles(t) {
			text += "; the overlap leaves " + format(w, r, m.Value)
		}
		return text
	case thread.Fence:
		return "fence"
	default:
		return [...]string{"calls Lock", "calls Unlock", "calls Recover"}[t.Op.Kind]
	}
}

func storeVerb(w *world.World, t *world.Thread) string {
	switch {
	case w.Memory == thread.StoreBuffers:
		return "buffers "
	case w.TakesEffect(t):
		return "settles "
	case t.Write != world.NotWriting:
		return "ends "
	case w.SplitsWrites(t.Op.Register):
		return "begins "
	}
	return ""
}

func spell(w *world.World, register int, sign string, value uint64) string {
	return w.Name(register) + sign + format(w, register, value)
}

func format(w *world.World, register int, value uint64) string {
	if w.Lock.Specs[register].Max == math.MaxUint64 { // a Word, which mostly holds bit fields
		return fmt.Sprintf("%#x", value)
	}
	return strconv.FormatUint(value, 10)
}
