package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/clitest"
)

func TestTicketsEndAsTheSerialRunDoes(t *testing.T) {
	for _, flags := range []string{"-accounts 1", "-accounts 20 -workers 1", "-accounts 20 -workers 50"} {
		require.Regexp(t, `ReserveRW +\d+ +[\d.]+ +0 of 2 +0\n`, clitest.Run(t, run, 0, "-jobs 2000 -work 0 -runs 2 "+flags))
	}
}

func TestAnotherOrderIsNoticed(t *testing.T) {
	fresh := func() *ledger { return newLedger(drawJobs(1, 100, 5), 5, 0) }
	serial := fresh()
	serially(serial, 1)
	backwards := way{run: func(l *ledger, _ int) {
		for i := range l.jobs {
			l.apply(len(l.jobs) - 1 - i)
		}
	}}
	m := measure(backwards, fresh, serial, 1, 3)
	require.Equal(t, 3, m.apart)
	require.Positive(t, m.otherResults)
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-jobs 0", "-accounts 0", "-workers 0", "-runs 0", "-work soon", "-seed -1")
}
