package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"time"
)

const usage = `Usage: fairflock [options] FILE COMMAND [ARG...]
       fairflock [options] FILE -c STRING
       fairflock --status FILE

Runs a command while holding the lock in FILE. Waiters are served in order.

  -n, --nonblock                 fail rather than wait
  -w, --timeout SECONDS          wait no longer than this; it may have a fraction
  -E, --conflict-exit-code CODE  the status when -n or -w fails (default 1)
  -c, --command STRING           run STRING with $SHELL, or /bin/sh
  -x, --exclusive                the default, and the only kind of lock
  -o, --close                    let no process of the command inherit the lock
  --verbose                      say for whom it waits, and for how long
  --status                       list the holder and the waiters; exit with 1 if there are any
  -V, --version                  print the version
  -h, --help                     print this

Otherwise the status is the command's, or 128 plus the signal that killed it.
`

type options struct {
	file     string
	command  []string
	wait     time.Duration
	conflict int

	close, verbose, status bool
}

// tell prints a line for --verbose.
func (o options) tell(text string) {
	if o.verbose {
		fmt.Fprintln(os.Stderr, "fairflock:", text)
	}
}

const forEver = time.Duration(math.MaxInt64)

var (
	errHelp    = errors.New("help was asked for")
	errVersion = errors.New("the version was asked for")
)

// missing are the options of flock(1) that fairflock lacks.
var missing = map[rune]string{
	's': "-s (--shared) is not supported: a lock file has only exclusive holders",
	'u': "-u (--unlock) is not supported: the lock belongs to a run of fairflock, not to a descriptor, and ends with its command",
	'F': "-F (--no-fork) is not supported: fairflock must stay, to unlock when the command ends",
}

var letters = map[string]byte{
	"nonblock": 'n', "nonblocking": 'n', "nb": 'n', "timeout": 'w', "wait": 'w', "conflict-exit-code": 'E', "exclusive": 'x', "help": 'h',
	"close": 'o', "version": 'V', "shared": 's', "unlock": 'u', "no-fork": 'F',
}

// parse follows getopt, which package flag does not: -xn and -w5 are common in crontabs.
func parse(args []string) (o options, err error) {
	o.wait, o.conflict = forEver, 1
	for len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' {
		word := args[0]
		if args = args[1:]; word == "--" {
			break
		}
		if args, err = o.parseWord(word, args); err != nil {
			return o, err
		}
	}
	switch {
	case o.status && len(args) == 1:
		o.file = args[0]
		return o, nil
	case o.status:
		return o, errors.New("--status needs a file, and no command")
	case len(args) == 1 && args[0] != "" && strings.Trim(args[0], "0123456789") == "":
		return o, errors.New("a descriptor's number is not supported: a place in line needs a living process, so give a file and a command")
	case len(args) < 2:
		return o, errors.New("needs a file and a command")
	}
	if o.file, o.command = args[0], args[1:]; args[1] == "-c" || args[1] == "--command" {
		if len(args) != 3 {
			return o, fmt.Errorf("%s needs exactly one string", args[1])
		}
		o.command = []string{cmp.Or(os.Getenv("SHELL"), "/bin/sh"), "-c", args[2]}
	}
	return o, nil
}

// parseWord takes one word of options, and returns the arguments that it leaves.
func (o *options) parseWord(word string, args []string) ([]string, error) {
	if flag := map[string]*bool{"--verbose": &o.verbose, "--status": &o.status}[word]; flag != nil {
		*flag = true
		return args, nil
	}
	cluster := word[1:]
	if long, ok := strings.CutPrefix(word, "--"); ok {
		name, value, _ := strings.Cut(long, "=")
		if letter := letters[name]; letter == 0 || value != "" && letter != 'w' && letter != 'E' {
			return nil, fmt.Errorf("unknown option %s", word)
		}
		cluster = string(letters[name]) + value
	}
	for i, letter := range cluster {
		switch letter {
		case 'x', 'e':
		case 'h':
			return nil, errHelp
		case 'V':
			return nil, errVersion
		case 's', 'u', 'F':
			return nil, errors.New(missing[letter])
		case 'o':
			o.close = true
		case 'n':
			o.wait = 0
		case 'w', 'E':
			if value := cluster[i+1:]; value != "" {
				return args, o.set(letter, value)
			} else if len(args) == 0 {
				return nil, fmt.Errorf("-%c needs a value", letter)
			}
			return args[1:], o.set(letter, args[0])
		default:
			return nil, fmt.Errorf("unknown option -%c", letter)
		}
	}
	return args, nil
}

func (o *options) set(letter rune, value string) error {
	if letter == 'E' {
		code, err := strconv.ParseUint(value, 10, 8)
		if o.conflict = int(code); err != nil {
			return fmt.Errorf("-E %q is not a status from 0 to 255", value)
		}
		return nil
	}
	seconds, err := strconv.ParseFloat(value, 64)
	if err != nil || seconds < 0 || math.IsNaN(seconds) {
		return fmt.Errorf("-w %q is not a number of seconds", value)
	}
	if o.wait != 0 && seconds < forEver.Seconds()/2 { // -n wins
		o.wait = time.Duration(seconds * float64(time.Second))
	}
	return nil
}
