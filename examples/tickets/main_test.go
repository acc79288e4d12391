package main

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fairlock/fairlock/examples/internal/clitest"
	"github.com/fairlock/fairlock/internal/check/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type answer struct {
	ticket, status int
	err            error
}

func TestSellsInOrderToThoseWhoStayAndTurnsAwayTheRest(t *testing.T) {
	const limit, quitter = 7, 1
	mutex := new(fairQueue)
	server := httptest.NewServer((&office{queue: mutex, stock: 5, limit: limit}).handler())
	defer server.Close()
	waiting := func(n int) {
		locktest.Until(t, "the queue has its length", func() bool { return mutex.Waiters() == n })
	}
	var answers []chan answer
	send := func(ctx context.Context) {
		reply := make(chan answer, 1)
		answers = append(answers, reply)
		go func() {
			r, status, err := buy(ctx, server.Client(), server.URL)
			reply <- answer{r.Ticket, status, err}
		}()
	}

	mutex.Lock() // the office has not opened yet
	leaving, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	for buyer := range limit {
		if buyer == quitter {
			send(leaving)
		} else {
			send(context.Background())
		}
		waiting(buyer + 1)
	}
	send(context.Background())
	require.Equal(t, answer{status: http.StatusServiceUnavailable}, <-answers[limit])

	hangUp()
	require.ErrorIs(t, (<-answers[quitter]).err, context.Canceled)
	waiting(limit - 1)
	mutex.Unlock()
	for ticket, buyer := range []int{0, 2, 3, 4, 5} {
		require.Equal(t, answer{ticket: ticket + 1, status: http.StatusOK}, <-answers[buyer])
	}
	require.Equal(t, answer{status: http.StatusGone}, <-answers[6])
}

func TestTheRushSellsTheStockOnBothLocks(t *testing.T) {
	out := clitest.Run(t, run, 0, "-stock 10 -buyers 25")
	require.Equal(t, 2, strings.Count(out, "\n10 sold, "), out)
	require.Regexp(t, `\nlha.Mutex: .*\n.*\n10 sold, 0 of them out of turn`, out)
	require.Equal(t, 2, strings.Count(out, "15 buyers found none left"), out)
}

func TestASaleIsOutOfTurnIfAnEarlierBuyerWasStillWaiting(t *testing.T) {
	o := outcome{winners: []int{2, 1, 3, 6}, soldOut: []int{5}, turnedAway: []int{4}}
	require.Equal(t, []bool{true, false, false, true}, []bool{o.jumped(0), o.jumped(1), o.jumped(2), o.jumped(3)})
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-stock -1", "-limit 0", "-buyers 0", "-port 70000", "-sale soon")
}
