package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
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

	nonblock, close, verbose, status bool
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

// The options that have no letter get one that cannot be typed.
const verbose, status = -1, -2

var letters = map[string]rune{
	"nonblock": 'n', "nonblocking": 'n', "nb": 'n', "timeout": 'w', "wait": 'w', "conflict-exit-code": 'E', "exclusive": 'x', "help": 'h',
	"close": 'o', "version": 'V', "shared": 's', "unlock": 'u', "no-fork": 'F', "verbose": verbose, "status": status,
}

func takesValue(letter rune) bool { return letter == 'w' || letter == 'E' }

// parse follows getopt, which package flag does not: -xn and -w5 are common in crontabs.
func parse(args []string) (o options, err error) {
	o.wait, o.conflict = forEver, 1
	for len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' {
		word := args[0]
		args = args[1:]
		if word == "--" {
			break
		}
		if strings.HasPrefix(word, "--") {
			args, err = o.parseLong(word, args)
		} else {
			args, err = o.parseShort(word, args)
		}
		if err != nil {
			return o, err
		}
	}
	if o.nonblock { // whatever -w says
		o.wait = 0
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
	o.file, o.command = args[0], args[1:]
	if args[1] == "-c" || args[1] == "--command" {
		if len(args) != 3 {
			return o, fmt.Errorf("%s needs exactly one string", args[1])
		}
		o.command = []string{cmp.Or(os.Getenv("SHELL"), "/bin/sh"), "-c", args[2]}
	}
	return o, nil
}

// parseLong takes an option such as --timeout=5, and returns the arguments that it leaves.
func (o *options) parseLong(word string, args []string) ([]string, error) {
	name, value, hasValue := strings.Cut(word[len("--"):], "=")
	letter, err := letterOf(name)
	switch {
	case err != nil:
		return nil, err
	case hasValue && !takesValue(letter):
		return nil, fmt.Errorf("--%s takes no value", name)
	case !hasValue && takesValue(letter):
		return o.setFromNext(letter, args)
	}
	return args, o.set(letter, value)
}

// letterOf accepts the start of a name, if that can mean only one option.
func letterOf(name string) (letter rune, err error) {
	var meanings []string
	for full, l := range letters {
		if strings.HasPrefix(full, name) {
			meanings = append(meanings, full)
			letter = l
		}
	}
	slices.Sort(meanings)
	switch {
	case len(meanings) == 0:
		return 0, fmt.Errorf("unknown option --%s", name)
	case slices.ContainsFunc(meanings, func(full string) bool { return letters[full] != letter }):
		return 0, fmt.Errorf("--%s is ambiguous: it may mean --%s", name, strings.Join(meanings, " or --"))
	}
	return letter, nil
}

// parseShort takes a word such as -xnw5, and returns the arguments that it leaves.
func (o *options) parseShort(word string, args []string) ([]string, error) {
	for i, letter := range word[1:] {
		if !takesValue(letter) {
			if err := o.set(letter, ""); err != nil {
				return nil, err
			}
			continue
		}
		if value := word[i+2:]; value != "" {
			return args, o.set(letter, value)
		}
		return o.setFromNext(letter, args)
	}
	return args, nil
}

func (o *options) setFromNext(letter rune, args []string) ([]string, error) {
	if len(args) == 0 {
		return nil, fmt.Errorf("-%c needs a value", letter)
	}
	return args[1:], o.set(letter, args[0])
}

// set obeys one option. Of two values for the same one, the later counts.
func (o *options) set(letter rune, value string) error {
	number := strings.TrimLeft(value, " \t\n") // as C's functions allow
	switch letter {
	case 'x', 'e':
	case 'h':
		return errHelp
	case 'V':
		return errVersion
	case 's', 'u', 'F':
		return errors.New(missing[letter])
	case 'o':
		o.close = true
	case 'n':
		o.nonblock = true
	case verbose:
		o.verbose = true
	case status:
		o.status = true
	case 'E':
		code, err := strconv.Atoi(number)
		if err != nil || code < 0 || code > 255 {
			return fmt.Errorf("-E %q is not a status from 0 to 255", value)
		}
		o.conflict = code
	case 'w':
		seconds, err := strconv.ParseFloat(number, 64)
		if err != nil || seconds < 0 || math.IsNaN(seconds) {
			return fmt.Errorf("-w %q is not a number of seconds", value)
		}
		o.wait = forEver
		if seconds < forEver.Seconds()/2 {
			o.wait = time.Duration(seconds * float64(time.Second))
		}
	default:
		return fmt.Errorf("unknown option -%c", letter)
	}
	return nil
}
