package explore

import "github.com/fairlock/fairlock/safemem/internal/trace"

// Trace is one run of a lock's real code. From an Exhaustive search that was not
// reduced, no shorter run reaches a violation of exclusion or order.
type Trace struct{ run trace.Trace }

// Schedule returns the run in the form that Replay takes. The form may change
// between releases, as the lock's own steps may.
func (t *Trace) Schedule() string { return t.run.Schedule }

// String draws the run as a timeline, with one column a thread, and one for the file
// and line of each step. Of a run of more than 200 steps it draws the start and the end,
// and says how many steps lie between.
func (t *Trace) String() string { return t.run.String() }

// SVG draws the same timeline as an SVG document. Register names stay text,
// whatever markup they hold.
func (t *Trace) SVG() string { return t.run.SVG() }
