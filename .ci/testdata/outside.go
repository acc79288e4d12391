// Outside uses every public package, from a module of its own.
package main

import (
	"fmt"
	"log"
	"sync"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/lha/lockfile"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
	"github.com/fairlock/fairlock/udding"
)

// spinLock is a lock of the user's own.
type spinLock struct{ held safemem.Word }

func (l *spinLock) Locker(int) sync.Locker { return l }
func (l *spinLock) Unlock()                { l.held.Swap(0) }

func (l *spinLock) Lock() {
	for l.held.Swap(1) != 0 {
		continue
	}
}

func main() {
	file, err := lockfile.Open("outside.lock")
	if err != nil {
		log.Fatal(err)
	}
	for _, l := range []sync.Locker{
		new(lha.Mutex), new(bwbakery.Mutex), new(queuemx.Mutex), new(udding.Mutex), new(morris.Mutex),
		lha.NewMutexOn(safemem.Flickering(1)), new(lha.RWMutex), file,
	} {
		count := 0
		var done sync.WaitGroup
		for range 10 {
			done.Add(1)
			go func() {
				defer done.Done()
				for range 1000 {
					l.Lock()
					count++
					l.Unlock()
				}
			}()
		}
		done.Wait()
		if count != 10_000 {
			log.Fatalf("%T counted %d", l, count)
		}
	}
	result, err := explore.Check(func(mem *safemem.Memory, _ int) *spinLock {
		return &spinLock{mem.Word("held")}
	}, explore.Config{Properties: explore.Exclusion | explore.NoStarvation})
	if err != nil || result.Violated != explore.NoStarvation {
		log.Fatalf("a spin lock should starve a thread: %v, %v", result, err)
	}
	fmt.Println("every package works from outside")
}
