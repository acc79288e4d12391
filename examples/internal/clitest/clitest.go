// Package clitest runs the example programs from their tests.
package clitest

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Program is the body of a main function.
type Program func(args []string, stdout, stderr io.Writer) (status int)

// Run runs a program with the words of line and then more, requires an exit
// status, and returns the standard output.
func Run(t *testing.T, run Program, status int, line string, more ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	require.Equal(t, status, run(append(strings.Fields(line), more...), &stdout, &stderr), "%s\n%s%s", line, &stdout, &stderr)
	return stdout.String()
}

// BadFlags requires that each command line gets exit status 2, and one line that
// names its first flag.
func BadFlags(t *testing.T, run Program, lines ...string) {
	t.Helper()
	for _, line := range lines {
		var stdout, stderr strings.Builder
		args := strings.Fields(line)
		require.Equal(t, 2, run(args, &stdout, &stderr), line)
		require.Empty(t, stdout.String(), line)
		require.Equal(t, 1, strings.Count(stderr.String(), "\n"), "%s: %s", line, &stderr)
		require.Contains(t, stderr.String(), strings.TrimSuffix(args[0], "="))
	}
}
