package world

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Plan is a schedule. If it has a cycle, the moves from there on repeat for ever.
type Plan struct {
	Moves []Move
	Cycle int
}

// NoCycle is the Cycle of a Plan that ends.
const NoCycle = -1

// Once returns the Plan that makes moves, and ends.
func Once(moves []Move) Plan { return Plan{moves, NoCycle} }

// String writes a word for each move:
//
//	2       thread 2 steps
//	2?1     it steps, and its flickered read returns 1, or its overlapped write leaves 1
//	2f      its oldest buffered store reaches the memory
//	2x      it fails
//	2g5=1   its register 5 takes the value 1
//	loop    the rest repeats
func (p Plan) String() string {
	var words []string
	for i, m := range p.Moves {
		if i == p.Cycle {
			words = append(words, "loop")
		}
		words = append(words, m.String())
	}
	return strings.Join(words, " ")
}

func (m Move) String() string {
	word := strconv.Itoa(m.Thread)
	switch {
	case m.Kind == Flush:
		word += "f"
	case m.Kind == Crash:
		word += "x"
	case m.Kind == Garbage:
		word += fmt.Sprintf("g%d=%d", m.Register, m.Value)
	case m.Value != 0:
		word += fmt.Sprintf("?%d", m.Value)
	}
	return word
}

// ParsePlan is the inverse of Plan.String.
func ParsePlan(text string, threads int) Plan {
	p := Plan{Cycle: NoCycle}
	for _, word := range strings.Fields(text) {
		if word == "loop" && p.Cycle == NoCycle {
			p.Cycle = len(p.Moves)
			continue
		}
		m, ok := parseMove(word)
		if !ok || m.Thread >= threads {
			watch.Fail("%q in the schedule is no move of %d threads", word, threads)
		}
		p.Moves = append(p.Moves, m)
	}
	if len(p.Moves) == 0 || p.Cycle == len(p.Moves) {
		watch.Fail("the schedule %q ends before it has begun", text)
	}
	return p
}

func parseMove(word string) (Move, bool) {
	var numbers [3]int
	for i, digits := range strings.FieldsFunc(word, func(r rune) bool { return r < '0' || r > '9' }) {
		numbers[min(i, 2)], _ = strconv.Atoi(digits) // a bad number matches no reading below
	}
	t := numbers[0]
	readings := []Move{
		{t, Step, thread.Content{Value: uint64(numbers[1])}}, {Thread: t, Kind: Flush}, {Thread: t, Kind: Crash},
		{t, Garbage, thread.Content{Register: numbers[1], Value: uint64(numbers[2])}},
	}
	if i := slices.IndexFunc(readings, func(m Move) bool { return m.String() == word }); i >= 0 {
		return readings[i], true
	}
	return Move{}, false
}
