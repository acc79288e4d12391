package main

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

// queue is what the office needs of its lock. *lha.Mutex has it.
type queue interface {
	LockContext(ctx context.Context) error
	Unlock()
	Waiters() int
}

// office sells a limited stock of tickets, in order of arrival.
type office struct {
	queue    queue
	stock    int
	limit    int           // waiters, past which buyers are turned away
	saleTime time.Duration // stands for the work of a sale

	arrivals atomic.Int64
	sold     int // guarded by queue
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
	answer, status := receipt{Arrival: int(o.arrivals.Add(1))}, http.StatusOK

	// Buyers who arrive at the same instant may all pass this test.
	if o.queue.Waiters() >= o.limit {
		w.Header().Set("Retry-After", "1")
		answer.Error, status = "the queue is full", http.StatusServiceUnavailable
	} else if o.queue.LockContext(r.Context()) != nil {
		return // the buyer has hung up, and so has left the queue
	} else if answer.Ticket = o.sellAndUnlock(); answer.Ticket == 0 {
		answer.Error, status = "sold out", http.StatusGone
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the buyer has gone
}

// sellAndUnlock returns the next ticket's number, or 0 if none is left.
func (o *office) sellAndUnlock() int {
	defer o.queue.Unlock()
	if o.sold == o.stock {
		return 0
	}
	for start := time.Now(); time.Since(start) < o.saleTime; {
		continue
	}
	o.sold++
	return o.sold
}
