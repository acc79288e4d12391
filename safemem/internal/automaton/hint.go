package automaton

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// Hint says what multiplies the thread's private states, and how to cure that.
func (a *Automaton) Hint() string {
	const samples, leastDepth = 16, 128
	byLine, deepest := map[string][]int{}, 0
	for i, n := range a.Nodes {
		byLine[n.Site.String()] = append(byLine[n.Site.String()], i)
		if n.depth > a.Nodes[deepest].depth {
			deepest = i
		}
	}
	var onTheWay, atTheLine []History
	if h := a.historyOf(deepest); len(h.Inputs) >= leastDepth {
		for i := range samples {
			onTheWay = append(onTheWay, History{h.Failed, h.Inputs[:len(h.Inputs)*(i+1)/samples]})
		}
	}
	if field, values := a.mostVaried(onTheWay); values == samples {
		return fmt.Sprintf(": field %s keeps changing: does it count without a bound? If it is only for statistics, tag it `%s`.",
			field, thread.StatisticsTag)
	}

	line := slices.MaxFunc(slices.Sorted(maps.Keys(byLine)), func(x, y string) int { return len(byLine[x]) - len(byLine[y]) })
	nodes, names := byLine[line], map[identity]bool{}
	for i, n := range nodes {
		names[a.Nodes[n].identity] = true
		if i%(1+len(nodes)/samples) == 0 {
			atTheLine = append(atTheLine, a.historyOf(n))
		}
	}
	where := fmt.Sprintf(": thread %d has %d private states, %d of them at %s, ", a.id, len(a.Nodes), len(nodes), line)
	field, values := a.mostVaried(atTheLine)
	switch {
	case len(nodes) > 2*len(names):
		return where + "which differ only in local variables or in what it has read. " +
			"Keep what matters in fields of the Locker, and call Checkpoint in each turn of the loop."
	case values > 1:
		return where + "which differ most in field " + field + ". Give that fewer values, and reset it once it is no longer needed."
	}
	return where + "so the states come mostly of the registers' values and the number of threads."
}

// mostVaried returns the field that has the most different values after the histories.
func (a *Automaton) mostVaried(histories []History) (field string, most int) {
	values := map[string][]string{}
	for _, h := range histories {
		p := a.run(h)
		for name, value := range p.Fields() {
			values[name] = append(values[name], value)
		}
		p.Kill()
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if count := len(slices.Compact(slices.Sorted(slices.Values(values[name])))); count > most {
			field, most = name, count
		}
	}
	return field, most
}
