//go:build linux || darwin

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode/utf8"

	"github.com/fairlock/fairlock/lha/lockfile"
)

func printStatus(file string) (status int) {
	calls, err := lockfile.Inspect(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		fmt.Println("free: there is no such file")
		return 0
	case err != nil:
		return complain(statusOfOpen(err), err)
	case len(calls) == 0:
		fmt.Println("free")
		return 0
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "STATE\tPID\tFOR\tCOMMAND")
	for _, d := range describe(calls, file) {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", d.state, d.pid, d.age, d.command)
	}
	_ = table.Flush() // the status still tells
	return 1
}

// tell prints a line for --verbose.
func (o options) tell(text string) {
	if o.verbose {
		fmt.Fprintln(os.Stderr, "fairflock:", text)
	}
}

func (o options) tellWhoIsAhead(mu *lockfile.Mutex) {
	if !o.verbose {
		return
	}
	calls, _ := mu.Calls() // the call that locks meets any failure
	for _, d := range describe(calls, o.file) {
		o.tell(fmt.Sprintf("ahead: process %s %s, for %s: %s", d.pid, d.state, d.age, d.command))
	}
}

type description struct{ state, pid, age, command string }

func describe(calls []lockfile.Call, file string) (all []description) {
	made := map[int]int{} // by each process id
	for _, c := range calls {
		made[c.PID]++
	}
	for _, c := range calls {
		d := description{"waits", "?", "?", "(not recorded)"}
		if c.Holds {
			d.state = "holds"
		}
		if c.PID != 0 {
			d.pid = strconv.Itoa(c.PID)
			d.age = max(time.Since(c.Since), 0).Round(100 * time.Millisecond).String()
			d.command = showCommand(commandLine(c.PID, file, made[c.PID]))
		}
		all = append(all, d)
	}
	return all
}

func showCommand(line []byte) string {
	const longest = 200
	if len(line) == 0 {
		return "(not visible from here, or ended while a child keeps the lock)"
	}
	text := strings.ReplaceAll(strings.TrimRight(string(line), "\x00"), "\x00", " ")
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	return printable(text)
}

// printable escapes what a terminal might obey.
func printable(text string) string {
	var out strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		char := text[:size]
		if r == utf8.RuneError || !strconv.IsPrint(r) {
			char = strings.Trim(strconv.QuoteToASCII(char), `"`)
		}
		out.WriteString(char)
		text = text[size:]
	}
	return out.String()
}
