package explore

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Trace is one run of a lock's real code. From the Exhaustive search, no
// shorter run reaches a violation of exclusion or order.
type Trace struct {
	title    string
	threads  int
	rows     []row
	cycle    int // the row from which the run repeats, or noCycle
	schedule string
}

// row is one move.
type row struct {
	thread    int
	text      string
	flickered bool
	enters    bool
}

// Schedule returns the run in the form that Replay takes. The form may change
// between releases, as the lock's own steps may.
func (t *Trace) Schedule() string { return t.schedule }

// record makes move m in w, and adds its row.
func (t *Trace) record(w *world, m move) *violation {
	th := &w.threads[m.thread]
	o := *th.op
	r := row{thread: m.thread, flickered: m.kind == step && o.kind == opLoad && w.flickers(o.register)}
	r.text = w.describe(m)
	var before uint64
	if o.kind == opUpdate {
		before = w.values[o.register]
	}
	v := w.apply(m)
	if m.kind == step && o.kind == opUpdate && w.values[o.register] != before {
		r.text += ", sets " + w.format(o.register, w.values[o.register])
	}
	if r.flickered {
		r.text += " (flickered)"
	}
	switch to := th.op.phase; {
	case th.op.kind == opPanicked:
		r.text += "; PANICS"
	case to == o.phase:
	case to == waiting:
		r.text += "; doorway ends"
	case to == critical:
		r.text, r.enters = r.text+"; ENTERS", true
	case to == idle && o.phase < critical:
		r.text += "; gives up"
	}
	t.rows = append(t.rows, r)
	return v
}

// describe says what m is about to do.
func (w *world) describe(m move) string {
	t := &w.threads[m.thread]
	switch m.kind {
	case flush:
		return "flushes " + w.spell(t.buffer.stores[0], " := ")
	case crash:
		return "FAILS"
	case garbage:
		return "garbage: " + w.spell(m.content, " := ")
	default:
	}
	switch r := t.op.register; t.op.kind {
	case opLoad, opUpdate:
		return "reads " + w.spell(content{r, w.read(t, m.value)}, " = ")
	case opStore:
		return w.storeVerb(t) + w.spell(content{r, t.op.value}, " := ")
	case opFence:
		return "fence at " + t.op.note
	default:
		return nameOf(t.op.kind, "calls Lock", "calls Unlock", "calls Recover")
	}
}

func (w *world) storeVerb(t *thread) string {
	switch {
	case w.search.Memory == StoreBuffers:
		return "buffers "
	case t.writing:
		return "ends "
	case w.splitsWrites(t.op.register):
		return "begins "
	}
	return ""
}

func (w *world) spell(c content, sign string) string {
	return printable(w.lock.specs[c.register].Name) + sign + w.format(c.register, c.value)
}

func (w *world) format(register int, value uint64) string {
	if w.lock.specs[register].Max == math.MaxUint64 { // a Word, which mostly holds bit fields
		return fmt.Sprintf("%#x", value)
	}
	return strconv.FormatUint(value, 10)
}

// printable quotes a name that would upset a terminal or the columns.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(name)
	}
	return name
}
