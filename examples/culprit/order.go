package main

import (
	"fmt"
	"io"
	"sync"

	"github.com/fairlock/fairlock/lha"
)

// order starts goroutines one after another, which is not the order in which Go runs them.
func order(out io.Writer) error {
	var mu lha.Mutex
	serve := func(place func() (wait, release func())) (served []int) {
		var done sync.WaitGroup
		for request := 1; request <= 8; request++ {
			wait, release := place()
			done.Add(1)
			go func() {
				defer done.Done()
				wait()
				served = append(served, request)
				release()
			}()
		}
		done.Wait()
		return served
	}
	byLock := serve(func() (wait, release func()) { return mu.Lock, mu.Unlock })
	byTicket := serve(func() (wait, release func()) {
		ticket := mu.Reserve()
		return func() { <-ticket.Ready() }, ticket.Release
	})
	_, err := fmt.Fprintf(out, "Lock in each goroutine: %v\nReserve in the loop:    %v\n", byLock, byTicket)
	return err
}
