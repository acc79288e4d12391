package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
)

// plainQueue is sync.Mutex in the office's terms. It cannot keep a place, and its
// waiters cannot leave.
type plainQueue struct {
	sync.Mutex
	waiters atomic.Int64
}

// tryReserve is exact only because the office calls it under the door's lock.
func (q *plainQueue) tryReserve(limit int) place {
	if q.waiters.Load() >= int64(limit) {
		return nil
	}
	q.waiters.Add(1)
	return q
}

func (q *plainQueue) Wait(context.Context) error {
	q.Lock()
	q.waiters.Add(-1)
	return nil
}

func (q *plainQueue) Release() { q.Unlock() }

// buy asks the office at url for a ticket.
func buy(ctx context.Context, client *http.Client, url string) (r receipt, status int, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url+"/buy", nil)
	if err != nil {
		return r, 0, err
	}
	response, err := client.Do(request)
	if err != nil {
		return r, 0, err
	}
	err = json.NewDecoder(response.Body).Decode(&r)
	return r, response.StatusCode, errors.Join(err, response.Body.Close())
}

// outcome is what became of a rush's buyers, who are known by their arrival.
type outcome struct {
	winners             []int // by ticket
	soldOut, turnedAway []int
}

// connections is how many buyers are on their way at one time.
const connections = 8

// rush opens o on the loopback address, and sends it the buyers.
func rush(o *office, buyers int) (out outcome, err error) {
	server := httptest.NewServer(o.handler())
	defer server.Close()
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: connections}}
	defer client.CloseIdleConnections()

	receipts, statuses, errs := make([]receipt, buyers), make([]int, buyers), make([]error, buyers)
	var next atomic.Int64
	var done sync.WaitGroup
	for range connections {
		done.Add(1)
		go func() {
			defer done.Done()
			for i := next.Add(1) - 1; i < int64(buyers); i = next.Add(1) - 1 {
				receipts[i], statuses[i], errs[i] = buy(context.Background(), client, server.URL)
			}
		}()
	}
	done.Wait()
	if err := cmp.Or(errs...); err != nil {
		return out, err
	}
	out.winners = make([]int, o.sold)
	for i, r := range receipts {
		switch statuses[i] {
		case http.StatusOK:
			out.winners[r.Ticket-1] = r.Arrival
		case http.StatusGone:
			out.soldOut = append(out.soldOut, r.Arrival)
		default:
			out.turnedAway = append(out.turnedAway, r.Arrival)
		}
	}
	return out, nil
}

// jumped reports whether a ticket went to a buyer ahead of one who came earlier.
func (o outcome) jumped(ticket int) bool {
	earlier := func(buyer int) bool { return buyer < o.winners[ticket] }
	return slices.ContainsFunc(o.winners[ticket:], earlier) || slices.ContainsFunc(o.soldOut, earlier)
}

func (o outcome) print(w io.Writer, lock string) {
	jumps := 0
	fmt.Fprintf(w, "\n%s: the buyer of each ticket, from first to last", lock)
	for ticket, buyer := range o.winners {
		mark := ' '
		if o.jumped(ticket) {
			jumps, mark = jumps+1, '*'
		}
		if ticket%16 == 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%4d%c", buyer, mark)
	}
	fmt.Fprintf(w, "\n%d sold, %d of them out of turn; %d buyers found none left; %d were turned away\n",
		len(o.winners), jumps, len(o.soldOut), len(o.turnedAway))
}
