package explore_test

import (
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// naive waits until a flag is down, and then raises it.
type naive struct{ taken safemem.Bit }

func newNaive(mem *safemem.Memory, _ int) *naive { return &naive{mem.Bit(safemem.Atomic, "taken")} }

func (l *naive) Locker(int) sync.Locker { return l }
func (l *naive) Unlock()                { l.taken.Store(false) }

func (l *naive) Lock() {
	for l.taken.Load() {
		continue
	}
	l.taken.Store(true)
}

func Example() {
	result, err := explore.Check(newNaive, explore.Config{})
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Verdict, "-", result.Reason)
	fmt.Print(result.Trace)
	// Output:
	// violated - threads 0 and 1 are both in the critical section
	// step  thread 0             thread 1             at
	//    1  calls Lock                                example_test.go:20
	//    2  reads taken = 0                           example_test.go:21
	//    3                       calls Lock           example_test.go:20
	//    4                       reads taken = 0      example_test.go:21
	//    5  taken := 1; ENTERS                        example_test.go:24
	//    6                       taken := 1; ENTERS   example_test.go:24
}

func ExampleCheck() {
	newLock := func(mem *safemem.Memory, threads int) *lha.Lock { return lha.NewOn(mem, threads) }
	result, err := explore.Check(newLock, explore.Config{
		Memory:     explore.Flickering,
		Properties: explore.Exclusion | explore.NoStarvation | explore.FCFS,
		TestTurns:  1000, // lha keeps no count outside its fields, so short tests for one will do
	})
	fmt.Println(result.Verdict, err)
	// Output: holds <nil>
}

// readWrite is a reader-writer lock in one word, which counts its readers, or is odd
// while a writer holds it.
type readWrite struct{ word safemem.Word }

// Locker makes thread 0 a writer, and the others readers.
func (l *readWrite) Locker(p int) sync.Locker {
	if p == 0 {
		return writer{&l.word}
	}
	return reader{&l.word}
}

type (
	writer struct{ word *safemem.Word }
	reader struct{ word *safemem.Word }
)

func (w writer) Lock() {
	for !w.word.CompareAndSwap(0, 1) {
		continue
	}
}

func (r reader) Lock() {
	join := func(n uint64) uint64 {
		if n == 1 {
			return n
		}
		return n + 2
	}
	for r.word.Update(join) == 1 {
		continue
	}
}

func (w writer) Unlock() { w.word.Swap(0) }
func (r reader) Unlock() { r.word.Update(func(n uint64) uint64 { return n - 2 }) }

// Shares tells the explorer that readers may be inside together.
func (r reader) Shares() bool { return true }

func ExampleCheck_readersAndWriters() {
	newLock := func(mem *safemem.Memory, _ int) *readWrite { return &readWrite{mem.Word("word")} }
	for _, property := range []explore.Property{explore.Exclusion, explore.NoStarvation} {
		result, err := explore.Check(newLock, explore.Config{Threads: 3, Properties: property, TestTurns: 1000})
		fmt.Println(property, "-", result.Verdict, err)
	}
	// Output:
	// exclusion - holds <nil>
	// no starvation - violated <nil>
}
