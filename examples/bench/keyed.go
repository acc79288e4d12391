package main

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/lha"
)

type keyedLock interface {
	Lock(key int)
	Unlock(key int)
}

// mutexMap is what users write: a map of sync.Mutexes with reference counts.
type mutexMap struct {
	guard sync.Mutex
	keys  map[int]*countedMutex
}

type countedMutex struct {
	sync.Mutex
	users int
}

func (m *mutexMap) Lock(key int) {
	m.guard.Lock()
	c := m.keys[key]
	if c == nil {
		c = new(countedMutex)
		m.keys[key] = c
	}
	c.users++
	m.guard.Unlock()
	c.Lock()
}

func (m *mutexMap) Unlock(key int) {
	m.guard.Lock()
	c := m.keys[key]
	c.users--
	if c.users == 0 {
		delete(m.keys, key)
	}
	m.guard.Unlock()
	c.Unlock()
}

func keyedCases(locks []catalog.Entry) (cases []benchCase) {
	if !picked(locks, "lha") {
		return nil
	}
	add := func(c benchCase, measure func(keyedLock, time.Duration) sample) {
		c.entrants = []entrant{
			{"lha", func(d time.Duration) sample { return measure(new(lha.Keyed[int]), d) }},
			{"map", func(d time.Duration) sample { return measure(&mutexMap{keys: map[int]*countedMutex{}}, d) }},
		}
		cases = append(cases, c)
	}
	for _, keys := range []int{1, 1000} {
		for goroutines := 1; goroutines <= 2; goroutines++ {
			c := benchCase{name: fmt.Sprintf("Keyed/keys-each=%d/goroutines=%d", keys, goroutines), peers: []string{"map"}}
			add(c, func(m keyedLock, d time.Duration) sample {
				return timeLoops(d, []loop{keyLoop(m, 0, keys), keyLoop(m, keys, keys)}[:goroutines]...)
			})
		}
	}
	add(benchCase{name: "Keyed/million", unit: "longest-unlock-µs", worst: largest}, longestUnlock)
	for _, keys := range []int{100, 10_000} {
		cases = append(cases, reserveCase(keys))
	}
	return append(cases, ticketCase())
}

func keyLoop(m keyedLock, first, keys int) loop {
	return func() {
		for i := range batch {
			m.Lock(first + i%keys)
			m.Unlock(first + i%keys)
		}
	}
}

// longestUnlock holds a million keys at once, and times each Unlock.
func longestUnlock(m keyedLock, _ time.Duration) sample {
	const keys = 1_000_000
	for key := range keys {
		m.Lock(key)
	}
	runtime.GC()
	var longest time.Duration
	for key := range keys {
		start := time.Now()
		m.Unlock(key)
		longest = max(longest, time.Since(start))
	}
	return sample{value: float64(longest) / float64(time.Microsecond)}
}

// reserveCase gives the time for each key of a large ticket.
func reserveCase(count int) benchCase {
	return benchCase{name: fmt.Sprint("Keyed/reserve/keys=", count), unit: "ns/key", entrants: []entrant{{"lha", func(d time.Duration) sample {
		var m lha.Keyed[int]
		keys := make([]int, count)
		for i := range keys {
			keys[i] = i
		}
		tickets, start := 0, time.Now()
		for ; tickets == 0 || time.Since(start) < d; tickets++ {
			m.Reserve(keys...).Release()
		}
		return sample{value: float64(time.Since(start)) / float64(tickets*count)}
	}}}}
}

// ticketCase sets a ticket on a free Mutex, from Reserve to Release, beside a channel's passage.
func ticketCase() benchCase {
	return benchCase{name: "Ticket", peers: []string{"chan"}, entrants: []entrant{
		{"lha", func(d time.Duration) sample {
			var m lha.Mutex
			return timeLoops(d, func() {
				for range batch {
					ticket := m.Reserve()
					_ = ticket.Wait(context.Background()) // only a context or a Release can fail it
					ticket.Release()
				}
			})
		}},
		{"chan", func(d time.Duration) sample { return timeLoops(d, lockerLoop(catalog.NewChannel())) }},
	}}
}
