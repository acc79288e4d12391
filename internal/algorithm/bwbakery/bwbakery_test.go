package bwbakery

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/check/locktest"
)

// The threads keep the lock busy, which makes a plain bakery's tickets grow for ever.
func TestTicketsStayWithinN(t *testing.T) {
	random := rand.New(rand.NewPCG(locktest.Seed(t), 0))
	for _, n := range []int{2, 3, 5} {
		a := On(Variant{SpareTickets: 1 << 20}).New(nil, n).(*machine) // so that the register itself is no limit
		status := make([]algorithm.Status, n)
		for p := range n {
			a.Step(p)
		}
		highest := 0
		for passages := 0; passages < locktest.Scale(1_000_000); {
			p := random.IntN(n)
			ticket, _ := split(a.pairs[p].Load())
			highest = max(highest, ticket)
			if status[p] == algorithm.Entered {
				a.Leave(p)
				a.Step(p)
				passages++
			}
			status[p] = a.Step(p)
		}
		require.Equal(t, n, highest)
	}
}
