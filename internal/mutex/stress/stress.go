//go:build fairlockstress

package stress

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/safemem"
)

// Enabled reports whether this is the stress build.
const Enabled = true

// seed is FAIRLOCK_SEED. If that is not a number, the seed is random, and notice says so.
var seed, notice = func() (uint64, string) {
	text := os.Getenv("FAIRLOCK_SEED")
	seed, err := strconv.ParseUint(text, 10, 64)
	if err == nil {
		return seed, ""
	}
	seed = rand.Uint64()
	if text != "" {
		return seed, fmt.Sprintf("fairlock: FAIRLOCK_SEED=%q is not a whole number from 0 up; using %d\n", text, seed)
	}
	return seed, fmt.Sprintf("fairlock: stress build with FAIRLOCK_SEED=%d\n", seed)
}()

var draws atomic.Uint64

// draw returns the next of the random numbers that the seed fixes.
func draw() uint64 {
	race.Disable() // or the counter would order the users of unrelated locks, and hide their races
	n := draws.Add(1)
	if n == 1 && notice != "" {
		_, _ = os.Stderr.WriteString(notice) // there is nowhere to report a failure
	}
	race.Enable()
	var generator rand.PCG
	generator.Seed(seed, n*0x9e3779b97f4a7c15)
	return generator.Uint64()
}

// Registers returns the memory for the algorithm of a queue on mem. Each queue gets a
// flickering memory of its own, so that the race detector sees nothing shared.
func Registers(mem *safemem.Memory) *safemem.Memory {
	if mem != nil {
		return mem
	}
	return safemem.Flickering(draw())
}

// Jostle sometimes lets another goroutine run.
func Jostle() {
	if draw()%4 == 0 {
		runtime.Gosched()
	}
}

// maxLingerYields is enough for other goroutines to get through their own calls of Jostle.
const maxLingerYields = 15

// Linger follows an unlock, and nearly always lets others run for a while. Most bugs in
// the use of locks come from relying, at this point, on what was seen under the lock.
func Linger() {
	for range draw() % (maxLingerYields + 1) {
		runtime.Gosched()
	}
}
