package main

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/clitest"
)

func TestPrintsInterleavedLinesThatBenchstatReads(t *testing.T) {
	out := clitest.Run(t, run, 0, "-count 2 -duration 1ms -locks lha,chan -cases Idle|goroutines=2/hold=0")
	const idle = `BenchmarkIdle/lock=%s\t\d+\t[\d.]+ ns/op\t[\d.]+ allocs/op\n`
	const load = `BenchmarkLoad/goroutines=2/hold=0/think=0/lock=%s\t.* allocs/op\t[\d.]+ max/min-share\t\d+ longest-wait-ns\n`
	require.Regexp(t, fmt.Sprintf(`\n(`+idle+idle+load+load+`){2}$`, "lha", "chan", "lha", "chan"), out)
}

func TestSpeedupIsOverTheBestFairPeer(t *testing.T) {
	r := make(results)
	for lock, times := range map[string][]float64{"lha": {90, 100, 5000}, "chan": {300}, "semaphore": {200}, "sync.Mutex": {10}} {
		for _, ns := range times {
			r.add("case", lock, sample{value: ns})
		}
	}
	require.InDelta(t, 2, r.speedup(benchCase{name: "case", peers: fairPeers}, "lha"), 1e-9)
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-count 0", "-cases (", "-cases nothing", "-locks nope", "-duration 0s")
}
