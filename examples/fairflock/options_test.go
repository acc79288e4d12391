package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var waits = map[string]time.Duration{
	"": forEver, "--nonb": 0, "--time=5": 5 * time.Second, "--w 0.5": time.Second / 2, "-xw5": 5 * time.Second,
	"-w 0 -w 5": 5 * time.Second, "-w 5 -w 0": 0, "-w 5 -w inf": forEver, "-n -w 5": 0, "-w 5 --nonblock": 0,
}

func TestOptionsAreReadAsFlockReadsThem(t *testing.T) {
	for line, wait := range waits {
		o, err := parse(append(strings.Fields(line), "lock", "true"))
		require.NoError(t, err, line)
		require.Equal(t, wait, o.wait, line)
	}
}

// FuzzParse takes arguments that are separated by spaces.
func FuzzParse(f *testing.F) {
	for line := range waits {
		f.Add(strings.TrimSpace(line + " lock true"))
	}
	f.Add("--status -- -lock")
	f.Add("--verb -oE9 lock -c true")
	f.Fuzz(func(t *testing.T, line string) {
		args := strings.Split(line, " ")
		o, err := parse(args)
		if err != nil {
			return
		}
		require.GreaterOrEqual(t, o.wait, time.Duration(0))
		require.EqualValues(t, uint8(o.conflict), o.conflict)
		require.Contains(t, args, o.file)
		require.Equal(t, o.status, len(o.command) == 0)
		if !o.status {
			require.Equal(t, args[len(args)-1], o.command[len(o.command)-1], "the last argument is the command's")
		}
	})
}
