// Flicker is the tutorial. It writes a short lock on safemem's registers, shows
// that the lock is right if they are atomic, finds the run in which flicker
// breaks it, and mends it.
package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// turns is a lock for two threads: Peterson's, with its shared turn variable
// split in two bits so that each register has one writer. Thread 0 gives way by
// making the bits equal, and thread 1 by making them differ.
type turns struct {
	mem   *safemem.Memory
	wants safemem.Bits
	turn  safemem.Bits
}

// thread is one thread's handle.
type thread struct {
	*turns
	me, other int
}

func (l *turns) Locker(p int) sync.Locker { return thread{l, p, 1 - p} }

func (t thread) Lock() {
	t.wants.Store(t.me, true)
	t.mem.Fence()
	mine := t.givingWay()
	t.turn.Store(t.me, mine)
	t.mem.Fence()
	for t.wants.Load(t.other) && t.givingWay() == mine {
		continue // a plain loop will do; mem.Await would also spare the CPU
	}
}

// givingWay returns the value of this thread's bit that lets the other go first.
func (t thread) givingWay() bool { return t.turn.Load(t.other) != (t.me == 1) }

func (t thread) Unlock() { t.wants.Store(t.me, false) }

// check explores the lock under every schedule.
func check(turnKind safemem.Kind, memory explore.MemoryModel) (explore.Result, error) {
	return explore.Check(func(mem *safemem.Memory, _ int) *turns {
		return &turns{mem: mem, wants: mem.Bits(safemem.Safe, "wants", 2), turn: mem.Bits(turnKind, "turn", 2)}
	}, explore.Config{Memory: memory, Properties: explore.Exclusion | explore.NoDeadlock | explore.NoStarvation})
}

func tutorial(out io.Writer) error {
	for _, lesson := range []struct {
		text     string
		turnKind safemem.Kind
		memory   explore.MemoryModel
	}{
		{"1. The lock in examples/flicker/main.go is right on atomic registers", safemem.Safe, explore.Atomic},
		{"2. On flickering ones, two reads during one write may differ, and that breaks it", safemem.Safe, explore.Flickering},
		{"3. So its turn bits must be safemem.Atomic. Its wants bits may still flicker", safemem.Atomic, explore.Flickering},
	} {
		result, err := check(lesson.turnKind, lesson.memory)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s:\n   %s\n\n", lesson.text, strings.TrimSpace(result.String()))
	}
	return nil
}

func main() {
	if len(os.Args) > 1 {
		fmt.Fprintf(os.Stderr, "flicker: unexpected argument %q: it takes none\n", os.Args[1])
		os.Exit(2)
	}
	if err := tutorial(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "flicker:", err)
		os.Exit(1)
	}
}
