package automaton

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// Hint says what multiplies the thread's private states, and how to cure that.
func (a *Automaton) Hint() string {
	const samples = 16
	byLine := map[string][]int{}
	for i, n := range a.Nodes {
		byLine[n.Site.String()] = append(byLine[n.Site.String()], i)
	}
	line := slices.MaxFunc(slices.Sorted(maps.Keys(byLine)), func(x, y string) int { return len(byLine[x]) - len(byLine[y]) })
	nodes, names := byLine[line], map[identity]bool{}
	values := map[string][]string{} // of each field, in a sample of those nodes
	for i, n := range nodes {
		names[a.Nodes[n].identity] = true
		if i%(1+len(nodes)/samples) == 0 {
			p := a.run(a.historyOf(n))
			for field, value := range p.Fields() {
				values[field] = append(values[field], value)
			}
			p.Kill()
		}
	}
	field, most := "", 0
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if count := len(slices.Compact(slices.Sorted(slices.Values(values[name])))); count > most {
			field, most = name, count
		}
	}
	where := fmt.Sprintf(": thread %d has %d private states, %d of them at %s, ", a.id, len(a.Nodes), len(nodes), line)
	switch {
	case most >= samples/2:
		return where + "where field " + field + " keeps changing: does it count without a bound? If it is only for statistics, " +
			"tag it `" + thread.StatisticsTag + "`. If not, give it fewer values, and reset it once it is no longer needed."
	case len(nodes) > 2*len(names):
		return where + "which differ only in local variables or in what it has read. " +
			"Keep what matters in fields of the Locker, and call Checkpoint in each turn of the loop."
	case most > 1:
		return where + "which differ most in field " + field + "."
	}
	return where + "so the states come mostly of the registers' values and the number of threads."
}
