package explore

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// plan is a schedule. If it has a cycle, the moves from there on repeat for ever.
type plan struct {
	moves []move
	cycle int
}

const noCycle = -1

// String writes a word for each move:
//
//	2       thread 2 steps
//	2?1     it steps, and its flickered read returns 1
//	2f      its oldest buffered store reaches the memory
//	2x      it fails
//	2g5=1   its register 5 takes the value 1
//	loop    the rest repeats
func (p plan) String() string {
	var words []string
	for i, m := range p.moves {
		if i == p.cycle {
			words = append(words, "loop")
		}
		words = append(words, m.String())
	}
	return strings.Join(words, " ")
}

func (m move) String() string {
	word := strconv.Itoa(m.thread)
	switch {
	case m.kind == flush:
		word += "f"
	case m.kind == crash:
		word += "x"
	case m.kind == garbage:
		word += fmt.Sprintf("g%d=%d", m.register, m.value)
	case m.value != 0:
		word += fmt.Sprintf("?%d", m.value)
	}
	return word
}

func (s *search) parseSchedule(text string) plan {
	p := plan{cycle: noCycle}
	for _, word := range strings.Fields(text) {
		if word == "loop" && p.cycle == noCycle {
			p.cycle = len(p.moves)
			continue
		}
		m, ok := parseMove(word)
		if !ok || m.thread >= s.Threads {
			fail(fmt.Errorf("%q in the schedule is no move of %d threads", word, s.Threads))
		}
		p.moves = append(p.moves, m)
	}
	if len(p.moves) == 0 || p.cycle == len(p.moves) {
		fail(fmt.Errorf("the schedule %q ends before it has begun", text))
	}
	return p
}

func parseMove(word string) (move, bool) {
	var numbers [3]int
	for i, digits := range strings.FieldsFunc(word, func(r rune) bool { return r < '0' || r > '9' }) {
		numbers[min(i, 2)], _ = strconv.Atoi(digits) // a bad number matches no reading below
	}
	t := numbers[0]
	readings := []move{
		{t, step, content{0, uint64(numbers[1])}}, {thread: t, kind: flush}, {thread: t, kind: crash},
		{t, garbage, content{numbers[1], uint64(numbers[2])}},
	}
	if i := slices.IndexFunc(readings, func(m move) bool { return m.String() == word }); i >= 0 {
		return readings[i], true
	}
	return move{}, false
}
