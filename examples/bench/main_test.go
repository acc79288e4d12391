package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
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

func TestWhatWasNotMeasuredIsNotPrintedAsZero(t *testing.T) {
	c := benchCase{name: "Case", loaded: true, entrants: []entrant{{lock: "lha"}}}
	s := sample{passages: 7, value: 100, spread: 2}
	var line, summary strings.Builder
	s.print(&line, c, "lha")
	require.Equal(t, "BenchmarkCase/lock=lha\t7\t100.00 ns/op\t2.000 max/min-share\n", line.String())

	r := make(results)
	r.add(c.name, "lha", s)
	r.summarize(&summary, []benchCase{c})
	require.Regexp(t, `lha +100.0 +2.00 +-\n`, summary.String())
}

func TestAMeasuredZeroIsPrinted(t *testing.T) {
	var line strings.Builder
	sample{passages: 7, value: 100, countedAllocations: true, timedWaits: true}.print(&line, benchCase{name: "Case"}, "lha")
	require.Equal(t, "BenchmarkCase/lock=lha\t7\t100.00 ns/op\t0.0000 allocs/op\t0 longest-wait-ns\n", line.String())
}

func TestSpeedupIsOverTheBestFairPeer(t *testing.T) {
	r := make(results)
	for lock, times := range map[string][]float64{"lha": {90, 100, 5000}, "chan": {300, 300, 300}, "semaphore": {180, 200, 200}, "sync.Mutex": {10, 10, 10}} {
		for _, ns := range times {
			r.add("case", lock, sample{value: ns})
		}
	}
	require.InDelta(t, 2, r.speedup(benchCase{name: "case", peers: fairPeers}, "lha"), 1e-9)
}

func TestASeedFixesTheDrawnLoads(t *testing.T) {
	names := func(seed string) []string {
		out := clitest.Run(t, run, 0, "-count 1 -duration 1ms -locks chan -cases Drawn -drawn 3 -seed", seed)
		return regexp.MustCompile(`BenchmarkDrawn\S+`).FindAllString(out, -1)
	}
	require.Len(t, names("1"), 3)
	require.Equal(t, names("1"), names("1"))
	require.NotEqual(t, names("1"), names("2"))
}

func TestDrawnLoadsAreSummedUp(t *testing.T) {
	r := make(results)
	var cases []benchCase
	for i, ns := range []float64{200, 100, 25} {
		c := benchCase{name: fmt.Sprint("Drawn/", i), peers: []string{"chan"}, entrants: []entrant{{lock: "lha"}}}
		r.add(c.name, "chan", sample{value: 100})
		r.add(c.name, "lha", sample{value: ns})
		cases = append(cases, c)
	}
	var out strings.Builder
	r.summarizeDrawn(&out, cases)
	require.Contains(t, out.String(), "lha: worst 0.50 (Drawn/0), 10th percentile 0.50, geometric mean 1.26, best 4.00")
}

func TestTheEchoIsAnswered(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a loopback interface")
	}
	require.Regexp(t, `BenchmarkEcho/\S+lock=lha\t1\t[\d.]+ p90-µs`, clitest.Run(t, run, 0, "-count 1 -duration 1ms -locks lha -cases Echo"))
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-count 0", "-drawn -1", "-cases (", "-cases nothing", "-locks nope", "-duration 0s")
}

func TestServersRunEveryKindOfCallAndAreCharted(t *testing.T) {
	if !canEmulateCores || testing.Short() {
		t.Skip("needs emulated cores")
	}
	file := filepath.Join(t.TempDir(), "cores.svg")
	out := clitest.Run(t, run, 0, "-count 1 -duration 1ms -locks lha,do -cases ^Server/cores=4/|^ServerCalls|^ServerLatency -cores-svg", file)
	for _, line := range []string{`Server/\S+lock=lha.Do\t`, `ServerCalls/\S+lock=lha.Cond\t`, `ServerLatency/\S+lock=lha\t`} {
		require.Regexp(t, line, out)
	}
	chart, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Equal(t, 2, strings.Count(string(chart), "<rect"), "the ground and one bar")
}
