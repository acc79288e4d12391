package main

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/fairlock/fairlock/lha"
)

// queue is what the office needs of its lock.
type queue interface {
	// tryReserve returns nil if the caller would have to wait, and limit others do already.
	tryReserve(limit int) place
}

// place is a buyer's place in a queue. *lha.Ticket has these methods.
type place interface {
	Wait(ctx context.Context) error
	Release()
}

type fairQueue struct{ lha.Mutex }

func (q *fairQueue) tryReserve(limit int) place {
	if ticket := q.TryReserve(limit); ticket != nil {
		return ticket
	}
	return nil
}

// office sells a limited stock of tickets, in order of arrival.
type office struct {
	queue    queue
	stock    int
	limit    int           // waiters, past which buyers are turned away
	saleTime time.Duration // stands for the work of a sale

	door     sync.Mutex // makes one step of numbering a buyer and giving them a place
	arrivals int        // guarded by door
	sold     int        // guarded by queue
}

// receipt is the body of every answer to a buyer.
type receipt struct {
	Arrival int    `json:"arrival"`
	Ticket  int    `json:"ticket,omitempty"`
	Error   string `json:"error,omitempty"`
}

func (o *office) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /buy", o.buy)
	return mux
}

func (o *office) buy(w http.ResponseWriter, r *http.Request) {
	// net/http notices a hang-up only once the request's body has been read.
	if _, err := io.Copy(io.Discard, http.MaxBytesReader(w, r.Body, 4096)); err != nil {
		http.Error(w, "reading the request: "+err.Error(), http.StatusBadRequest)
		return
	}
	arrival, turn := o.admit()
	answer, status := receipt{Arrival: arrival}, http.StatusOK
	var err error
	if turn == nil {
		w.Header().Set("Retry-After", "1")
		answer.Error, status = "the queue is full", http.StatusServiceUnavailable
	} else if answer.Ticket, err = o.sell(r.Context(), turn); err != nil {
		return // the buyer has hung up, and so has left the queue
	} else if answer.Ticket == 0 {
		answer.Error, status = "sold out", http.StatusGone
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the buyer has gone
}

// admit numbers a buyer, and gives them a place unless the queue is full. TryReserve
// waits for no holder, so it can be called under the door's lock, where Lock could not.
func (o *office) admit() (arrival int, turn place) {
	o.door.Lock()
	defer o.door.Unlock()
	o.arrivals++
	return o.arrivals, o.queue.tryReserve(o.limit)
}

// sell waits for the buyer's turn. It returns their ticket's number, or 0 if none
// is left.
func (o *office) sell(ctx context.Context, turn place) (int, error) {
	defer turn.Release()
	if err := turn.Wait(ctx); err != nil || o.sold == o.stock {
		return 0, err
	}
	for start := time.Now(); time.Since(start) < o.saleTime; {
		continue
	}
	o.sold++
	return o.sold, nil
}
