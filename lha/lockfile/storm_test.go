//go:build linux || darwin || windows

package lockfile

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
)

// ledger is what the processes of a storm share, in a file of its own.
type ledger struct {
	passages, givenUp, deathsSeen atomic.Uint64

	holder atomic.Uint32        // the number of the process that is inside, or 0
	doomed [1 << 17]atomic.Bool // by number: it is about to be killed
}

func mapLedger(path string) (*ledger, *osfile.File) {
	file := must(osfile.OpenToWrite(path + ".ledger"))
	return (*ledger)(unsafe.Pointer(&must(file.Map(ledgerSize))[0])), file
}

const ledgerSize = int(unsafe.Sizeof(ledger{}))

// brave starts goroutines that use the lock in every way until their process is
// killed. If they find a fault, they end it first.
func brave(path, argument string) {
	var number uint32
	var seed uint64
	must(fmt.Sscan(argument, &number, &seed))
	l, _ := mapLedger(path)
	shared := must(Open(path))
	for goroutine := range uint64(3) {
		go func() {
			for m, random := shared, rand.New(rand.NewPCG(seed, goroutine)); ; {
				if goroutine == 0 && random.IntN(10) == 0 {
					if m != shared {
						must(0, m.Close())
					}
					m = must(Open(path))
				}
				if !lockSomehow(m, random) {
					l.givenUp.Add(1)
					continue
				}
				l.pass(number, m.Abandoned(), random)
				m.Unlock()
			}
		}()
	}
}

func lockSomehow(m *Mutex, random *rand.Rand) bool {
	switch random.IntN(4) {
	case 0:
		return m.TryLock()
	case 1:
		m.Lock()
		return true
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(random.IntN(2000))*time.Microsecond)
	defer cancel()
	err := m.LockContext(ctx)
	if err != nil && ctx.Err() == nil {
		panic(err)
	}
	return err == nil
}

func (l *ledger) pass(number uint32, abandoned bool, random *rand.Rand) {
	if last := l.holder.Swap(number); last != 0 {
		l.deathsSeen.Add(1)
		if !l.doomed[last].Load() {
			panic(fmt.Sprintf("processes %d and %d both hold the lock", last, number))
		}
		if !abandoned {
			panic(fmt.Sprintf("process %d missed the death of %d", number, last))
		}
	}
	for start, hold := time.Now(), time.Duration(random.IntN(200_000)); time.Since(start) < hold; {
		continue
	}
	l.passages.Add(1)
	if l.holder.Swap(0) != number {
		panic(fmt.Sprintf("another process entered while %d held the lock", number))
	}
}

// FAIRLOCK_KILLS sets the length of the storm.
func TestAStormOfKillsStopsAndCancels(t *testing.T) {
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("FAIRLOCK_KILLS"), fmt.Sprint(locktest.Scale(100))))
	require.NoError(t, err, "FAIRLOCK_KILLS")
	random, path := rand.New(rand.NewPCG(locktest.Seed(t), 0)), newPath(t)
	require.NoError(t, os.WriteFile(path+".ledger", make([]byte, ledgerSize), 0o600))
	l, file := mapLedger(path)
	defer func() { require.NoError(t, file.Close()) }()

	children, numbers, born := make([]*child, 5), make([]int, 5), 0
	replace := func(i int) {
		born++
		require.Less(t, born, len(l.doomed), "FAIRLOCK_KILLS")
		children[i], numbers[i] = start(t, path), born
		children[i].send(fmt.Sprint("storm ", born, " ", random.Uint64()))
	}
	kill := func(i int) {
		l.doomed[numbers[i]].Store(true)
		require.True(t, children[i].kill(), "a process found a fault")
	}
	passages := func(n int) {
		enough := l.passages.Load() + uint64(n)
		locktest.Until(t, "the lock moves on", func() bool {
			time.Sleep(50 * time.Microsecond) // to leave the cores to the children
			return l.passages.Load() >= enough
		})
	}
	for i := range children {
		replace(i)
	}
	longestCalm := 50 // in passages, from one kill to the next
	if runtime.GOOS == "windows" {
		longestCalm = 5 // under Wine each takes milliseconds, and more go by while a process starts
	}
	var delays []time.Duration
	stops := 0
	for range kills {
		passages(1 + random.IntN(longestCalm))
		if c := children[random.IntN(len(children))]; random.IntN(8) == 0 {
			c.stop()
			ctx, cancel := context.WithTimeout(context.Background(), 2*shortSleep)
			<-ctx.Done() // those behind it have now asked whether it lives
			cancel()
			c.resume()
			stops++
		}
		i := random.IntN(len(children))
		if random.IntN(2) == 0 { // aim at the holder
			locktest.Until(t, "a process is inside", func() bool {
				i = slices.Index(numbers, int(l.holder.Load()))
				return i >= 0
			})
		}
		killed := time.Now()
		kill(i)
		passages(1)
		delays = append(delays, time.Since(killed))
		replace(i)
	}
	for i := range children {
		kill(i)
	}
	require.True(t, opened(t, path).TryLock())
	slices.Sort(delays)
	t.Logf("%d kills, %d of them inside, %d stops, %d passages, %d calls given up; from a kill to the next passage: median %v, 99.9%% %v, longest %v",
		kills, l.deathsSeen.Load(), stops, l.passages.Load(), l.givenUp.Load(), delays[kills/2], delays[kills*999/1000], delays[kills-1])
}
