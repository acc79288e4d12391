// Package cli gives the example programs one way to treat their flags.
package cli

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"
)

// The exit statuses that all the programs share.
const (
	OK      = 0
	Failed  = 1
	BadFlag = 2
)

// Parse parses args and then calls check. If the program should stop, Parse has
// said why on stderr, in one line for a bad flag, and returns the exit status.
func Parse(flags *flag.FlagSet, args []string, stderr io.Writer, check func() error) (status int, stop bool) {
	flags.SetOutput(io.Discard)
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(stderr)
		flags.Usage()
		return OK, true
	case err == nil && flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case err == nil:
		err = check()
	}
	if err != nil {
		fmt.Fprintf(stderr, "%s: %v\n", flags.Name(), err)
		return BadFlag, true
	}
	return OK, false
}

// InRange returns an error that names the flag, unless least <= value <= most.
func InRange[T int | time.Duration](name string, value, least, most T) error {
	if value < least || value > most {
		return fmt.Errorf("-%s %v is out of range %v to %v", name, value, least, most)
	}
	return nil
}

// Named puts a flag's name before an error about its value.
func Named(name string, err error) error {
	if err != nil {
		return fmt.Errorf("-%s: %w", name, err)
	}
	return nil
}

// Writable returns an error that names the flag if file, unless empty, cannot be
// written. It leaves the file as it was.
func Writable(name, file string) error {
	if file == "" {
		return nil
	}
	_, missing := os.Lstat(file)
	f, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE, 0o644)
	if err == nil {
		err = f.Close()
		if missing != nil {
			err = errors.Join(err, os.Remove(file))
		}
	}
	return Named(name, err)
}

// Nanoseconds is a duration flag that also takes a bare number of nanoseconds.
type Nanoseconds time.Duration

func (n *Nanoseconds) String() string { return time.Duration(*n).String() }

// Set implements flag.Value.
func (n *Nanoseconds) Set(text string) error {
	if _, err := strconv.ParseInt(text, 10, 64); err == nil {
		text += "ns"
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		return errors.New("want a duration such as 100ns or 3us")
	}
	*n = Nanoseconds(d)
	return nil
}
