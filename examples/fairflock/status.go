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
	for _, c := range calls {
		d := describe(c)
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", d.state, d.pid, d.age, d.command)
	}
	_ = table.Flush() // the status still tells
	return 1
}

func (o options) tellWhoIsAhead(mu *lockfile.Mutex) {
	if !o.verbose {
		return
	}
	calls, _ := mu.Calls() // the call that locks meets any failure
	for _, c := range calls {
		d := describe(c)
		o.tell(fmt.Sprintf("ahead: process %s %s, for %s: %s", d.pid, d.state, d.age, d.command))
	}
}

type description struct{ state, pid, age, command string }

func describe(c lockfile.Call) description {
	d := description{"waits", "?", "?", "(not recorded)"}
	if c.Holds {
		d.state = "holds"
	}
	if c.PID != 0 {
		d.pid, d.command = strconv.Itoa(c.PID), commandOf(c.PID)
		d.age = max(time.Since(c.Since), 0).Round(100 * time.Millisecond).String()
	}
	return d
}

func commandOf(pid int) string {
	const longest = 200
	line, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)) // then it is empty
	if len(line) == 0 {
		return "(not visible, or ended while a child keeps the lock)"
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
