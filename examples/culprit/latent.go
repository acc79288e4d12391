package main

import (
	"errors"
	"fmt"
	"io"
	"runtime/pprof"
	"sync"

	"github.com/fairlock/fairlock/lha"
)

// The bugs in this file do no harm in most runs, so ordinary tests miss them.

// cycle takes two locks in both orders. Only one goroutine does so, so nothing hangs.
func cycle(io.Writer) error {
	if pprof.Lookup("fairlock") == nil {
		return errors.New("this symptom needs -tags fairlockdebug")
	}
	var stock, orders lha.Mutex
	restock(&stock, &orders)
	ship(&stock, &orders)
	return nil
}

func restock(stock, orders *lha.Mutex) {
	stock.Lock()
	defer stock.Unlock()
	orders.Lock()
	defer orders.Unlock()
}

func ship(stock, orders *lha.Mutex) {
	orders.Lock()
	defer orders.Unlock()
	stock.Lock()
	defer stock.Unlock()
}

// cache should load its value once.
type cache struct {
	mu    lha.RWMutex
	loads int
}

func (c *cache) get() {
	c.mu.RLock()
	missing := c.loads == 0
	c.mu.RUnlock()
	if missing {
		c.mu.Lock()
		c.loads++ // the bug: another goroutine may have loaded it since the check
		c.mu.Unlock()
	}
}

// rare counts how often the cache's bug shows. Try it with and without -tags fairlockstress.
func rare(out io.Writer) error {
	const runs = 1000
	shown := 0
	for range runs {
		var c cache
		var done sync.WaitGroup
		for range 2 {
			done.Add(1)
			go func() {
				defer done.Done()
				c.get()
			}()
		}
		done.Wait()
		if c.loads > 1 {
			shown++
		}
	}
	_, err := fmt.Fprintf(out, "the cache was loaded twice in %d runs of %d\n", shown, runs)
	return err
}
