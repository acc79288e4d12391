//go:build mutants

package tooltest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// mutant is a bug, planted through the go command's overlay, and the test that
// must fail with it.
type mutant struct {
	file, old, planted string
	test               []string // arguments of go test
	says               string
}

func mutexTest(pkg, name string) []string {
	return []string{module + pkg, "-run", "^TestMutex$/^" + strings.ReplaceAll(name, "/", "$/^")}
}

func testOf(pkg, pattern string) []string { return []string{module + pkg, "-run", pattern} }

const (
	excludes   = "Excludes/real/procs=1"
	keepsOrder = "KeepsItsOrder/real/procs=1"
	overlap    = "times that two goroutines held the lock"
	disorder   = "entries of goroutine"
	lostWakeUp = "deadlock: thread"
)

var mutants = map[string]mutant{
	"lha without the wait on turn": {
		"algorithm/lha/lha.go", "a.turns.Collect(t.copied) ", "",
		mutexTest("lha", keepsOrder), disorder,
	},
	"lha without the cc steps": {
		"algorithm/lha/lha.go", "a.claims.StoreFenced(p, true)", "",
		mutexTest("lha", excludes), overlap,
	},
	"bwbakery without step 33": {
		"algorithm/bwbakery/bwbakery.go", "passed := theirTicket == 0 || theirColor != color ||", "passed := true || theirColor != color ||",
		mutexTest("bwbakery", excludes), overlap,
	},
	"queuemx without the wait on turn": {
		"algorithm/queuemx/queuemx.go", "a.last[t.level].Load() == p", "false",
		mutexTest("queuemx", excludes), overlap,
	},
	"udding without P(mutex)": {
		"algorithm/udding/udding.go", "!a.mutex.P(p)", "false",
		mutexTest("udding", "Explored"), "both in the critical section",
	},
	"morris without P(m)": {
		"algorithm/morris/morris.go", "!a.innerDoor.P(p)", "false",
		mutexTest("morris", "Explored"), "both in the critical section",
	},
	"a seat that is not stepped again after another's write": {
		"mutex/cohort/steps.go", "s.due |= s.competing &^ seat(p)", "s.due |= s.competing &^ seat(p) &^ s.running",
		mutexTest("lha", "Explored"), lostWakeUp,
	},
	"a waiter that sleeps through its grant": {
		"mutex/acquire.go", "if w.Spin() || !l.goToSleep(q, w) {", "if w.Spin() || !l.goToSleep(q, w) && false {",
		mutexTest("lha", "Explored"), lostWakeUp,
	},
	"two cohorts in the doorway at once": {
		"mutex/cohort/steps.go", " && s.arriving == 0", "",
		mutexTest("lha", "Explored"), "overtook",
	},
	"a cohort that loses the rest with its first call": {
		"mutex/cohort/list.go", "\t\tl.head = c.next\n", "if c.next != nil && c.next.next != nil {\nc.next = nil\n}\nl.head = c.next\n",
		cohortTest, "violated",
	},
	"a cohort that is not mended around its middle call": {
		"mutex/cohort/list.go", "\t\tc.next.prev = c.prev", "c.prev.next = nil",
		cohortTest, "violated",
	},
	"a cohort that keeps its last call as its tail": {
		"mutex/cohort/list.go", "\t\tl.tail = c.prev\n", "",
		cohortTest, "violated",
	},
	"a ticket that keeps a lock granted as it is released": {
		"mutex/place.go", "l.withdraw(p.queued.queue, &p.queued.waiter) {",
		"(l.withdraw(p.queued.queue, &p.queued.waiter) || true) {",
		testOf("lha", "^TestTickets$/Explored"), "violated",
	},
	"a ticket's place that is reused while a courier has it": {
		"mutex/ticket.go", " && (before&awaited == 0 || t.settled.Happened())", "",
		testOf("internal/mutex", "TestCouriersUnderTheExplorer/.H_R"), "sync: unlock of unlocked mutex", // the courier wakes a cleared waiter
	},
	"a Ready channel that is reused after it has been seen": {
		"mutex/place.go", "if channelWasSeen {", "if false {",
		testOf("lha", "^TestTickets$/Explored"), "close of closed channel",
	},

	"readers that go on waiting for a writer that has given up": {
		"mutex/acquire.go", "\tq.finishChange()\n\treturn true",
		"if q.order.Len() > 0 {\nq.unlockGuard()\nreturn true\n}\nq.finishChange()\nreturn true",
		testOf("lha", "TestRWMutexUnderTheExplorer"), lostWakeUp,
	},

	"a courier that loses its waiter": {
		"mutex/courier.go", "\tq.timed.outFor.Swap(0)\n\tq.collect()",
		"q.timed.outFor.Swap(0)\nq.mailbox.Swap(nil)",
		testOf("internal/mutex", "TestCouriersUnderTheExplorer"), lostWakeUp,
	},
	"a courier that wakes a waiter twice": {
		"mutex/courier.go", "if w := cs.mailbox.Swap(nil);",
		"w := cs.mailbox.Load()\nif cs.mailbox.Swap(nil);",
		testOf("internal/mutex", "TestCouriersUnderTheExplorer"), "violated",
	},
	"couriers that never start": {
		"mutex/park/policy.go", "return p.couriersOn(), false",
		"return false, false",
		testOf("internal/mutex/park", "TestCouriersAreOn"), "couriers were slow to start",
	},
	"a relay that never starts": {
		"mutex/courier.go", "if q.policy.StartRelay(now - sentAt) {",
		"if q.policy.StartRelay(now - sentAt) && false {",
		testOf("internal/mutex", "TestASpareCore"), "waiter 1",
	},
	"losing relays that never end": {
		"mutex/park/policy.go", "p.pace-paceDecay", "p.pace",
		testOf("internal/mutex/park", "TestRelaysGoOnOnly"), "relays lose, but went on",
	},
	"a DoContext that fails although its function ran": {
		"mutex/do.go", "\tif result == callerRuns && limit.Reached() {",
		"if result == returned && limit.Reached() {\nreturn gaveUp, nil\n}\nif result == callerRuns && limit.Reached() {",
		testOf("internal/mutex", "TestDoUnderTheExplorer"), "as often as it says",
	},
	"a courier that unlocks before it runs a function": {
		"mutex/do.go", "\t\tw.job.run()\n\t\tu := wakeUps{heldBack: true}\n\t\tw.finishJob(&u)",
		"u := wakeUps{heldBack: true}\nw.job.lock.releaseLock(false, &u)\nw.job.run()\nw.last = false\nw.wake()",
		testOf("internal/mutex", "TestDoUnderTheExplorer"), "not alone",
	},
	"a TryReserve that tests and then reserves": {
		"mutex/ticket.go", "\tif !t.Add(m, shared, maxWaiters, nil) {",
		"if m.Waiters(d) >= maxWaiters || !t.Add(m, shared, AnyWaiters, nil) {",
		testOf("lha", "TestTryReserveUnderTheExplorer"), "more calls than its limit",
	},
	"a WaitUntil that leaves without waking the next": {
		"mutex/cond.go", "wasFirst && next != nil",
		"!wasFirst && false && next != nil",
		testOf("lha", "TestWaitUntilUnderTheExplorer"), lostWakeUp,
	},
	"a WaitUntil that passes the line": {
		"mutex/cond.go", "c.firstInLine(d) == nil && ready()",
		"ready()",
		testOf("lha", "TestWaitUntilUnderTheExplorer"), "out of turn",
	},

	"a courier that outlives its queue's use": {
		"mutex/courier.go", "if !q.guard.LockFor(id) {",
		"if id = q.owner; !q.guard.LockFor(id) {",
		testOf("internal/mutex", "TestALateCourier"), "roused the waiter of another Mutex",
	},

	"a guard whose sleeper marks it before it can be found": {
		"mutex/park/guard.go", "\ts.useGate()\n",
		"\ts.useGate()\nif g.word.CompareAndSwap(owner|held, owner|held|wanted) {\ns.next = g.sleepers.Swap(s)\ns.Sleep(nil)\nreturn\n}\n",
		testOf("internal/mutex/park", "TestTheGuardUnderTheExplorer"), lostWakeUp,
	},

	"a claim that overwrites a rival's change to the table's tree": {
		"mutex/table/table.go", "if b.tree.CompareAndSwap(tree, edit(tree)) {",
		"if b.tree.Store(edit(tree)); true {",
		testOf("internal/mutex/table", "UnderTheExplorer"), "violated",
	},

	"a waiter that is reused while a wake-up is on its way": {
		"mutex/acquire.go", "if granted || w.Awake() {",
		"if false {",
		testOf("internal/mutex", "TestCouriersUnderTheExplorer/.HL_CL"), "violated",
	},

	"a spare waiter that two calls take": {
		"mutex/acquire.go", "w = q.spare.Swap(nil)",
		"w = q.spare.Load()",
		testOf("internal/mutex", "TestRandomSchedules"), "explore: the lock", // it loops, since the queue has become a ring
	},

	"an overtaken cohort that hides the one that has entered": {
		"mutex/cohort/order.go", "(o.overtaken != 0 || o.entered != s)", "o.entered != s",
		testOf("internal/mutex", "TestRandomSchedules"), "violated",
	},
	"a Downgrade that lets a writer in between": {
		"mutex/release.go", "ok := q.order.Downgrade()",
		"ok := q.order.Release(false)\nif c := q.order.Grant(); c != nil {\nvar u wakeUps\nq.grant(c.Caller, &u)\ndefer u.deliver()\n}\nq.order.Downgrade()",
		testOf("lha", "TestRWMutexUnderTheExplorer/.g"), "violated",
	},

	"a Downgrade that leaves the readers waiting": {
		"mutex/release.go", "\t\t\tq.finishChange()\n\t\t\treturn ok",
		"q.unlockGuard()\nreturn ok",
		testOf("lha", "TestRWMutexUnderTheExplorer/.d"), lostWakeUp,
	},

	"a ticket that takes its places one after another": {
		"mutex/keyed/reserve.go", "\t\t\treserved = reserved && t.Add(w.entry.mutex, i >= len(write), maxWaiters, w.entry)\n",
		"\t\t\treserved = reserved && t.Add(w.entry.mutex, i >= len(write), maxWaiters, w.entry)\nif i == 0 && len(wishes) == 2 {\nwishes[1].entry.listed = false\nshards[1].guard.Unlock()\nshards[0].guard.Unlock()\nshards[0].guard.Lock()\nshards[1].guard.Lock()\n}\n",
		testOf("internal/mutex/keyed", "UnderTheExplorer"), "violated",
	},

	"a key that is listed twice and waits for itself": {
		"mutex/keyed/reserve.go", "if e.listed {", "if false {",
		testOf("lha", "TestTicketsForKeysFollowAModel"), "Waiters of key",
	},
	"a Cond that wakes a call while it holds its guard": {
		"mutex/cond.go", "\tc.guard.Unlock()\n\tu.deliver()",
		"u.deliver()\nc.guard.Unlock()",
		testOf("internal/mutex", "TestACondWakes"), "under the Cond's guard",
	},
	"a cancelled wait that swallows its signal": {
		"mutex/cond.go", "\tcw.record.Enter()\n\treturn nil",
		"return ctx.Err()",
		testOf("lha", "TestCondUnderTheExplorer"), lostWakeUp,
	},

	"a Broadcast that wakes its waiters to race for the lock": {
		"mutex/cond.go", "\tcw.record.Enter()\n",
		"l.mutex.Unlock(d)\nl.mutex.Acquire(d, nil)\n",
		testOf("lha", "TestCondUnderTheExplorer"), "violated",
	},

	"a dead owner's bits that nobody lowers": {
		"../lha/lockfile/internal/slots/slot.go", "if left >= busy {", "if left >= failed {",
		slotsTest, lostWakeUp,
	},
	"a slot that is not marked busy in its doorway": {
		"../lha/lockfile/internal/slots/slot.go", "\ts.mark(busy)\n\ts.view.restamp", "\ts.view.restamp",
		slotsTest, lostWakeUp,
	},
	"a living owner that is taken for dead": {
		"../lha/lockfile/internal/slots/slot.go", "free, err := t.kernel.Claim(slot); !free {", "free, err := t.kernel.Claim(slot); !free && err != nil {",
		deathsTest, "violated",
	},
	"a waiter that gives up and skips steps 43-46": {
		"algorithm/lha/recovery.go", "t.rival = recoveringDoorways, 0, 0", "t.rival = idle, 0, 0",
		slotsTest, lostWakeUp,
	},
	"a new owner that forgets nx": {
		"../lha/lockfile/internal/slots/slot.go", "s.nx = uint8(left - idle)", "s.nx = 0",
		slotsTest, lostWakeUp,
	},
	"a recovery that forgets a death inside": {
		"../lha/lockfile/internal/slots/slot.go", "\ts.mark(failed)\n", "\ts.mark(failed)\ns.table.store(inside, 0)\n",
		deathsTest, "missed a death",
	},
	"waiters pooled under the race detector": {
		"mutex/waiter.go", "\tw := d.waiters.get()\n",
		"d.waiters.shared.Get()\nd.waiters.shared.Put(new(waiter))\nw := d.waiters.get()\n",
		raceTest, "hid a race: unrelated",
	},
}

var (
	cohortTest = testOf("internal/mutex", "TestCohorts.*/Largest3")
	slotsTest  = testOf("lha/lockfile/internal/slots", "UnderTheExplorer")
	deathsTest = testOf("lha/lockfile/internal/slots", "TestRandomDeaths")
	raceTest   = []string{"-race", module + "internal/check/tooltest", "-run", "TestTheRaceDetector"}
)

func TestPlantedBugsAreFound(t *testing.T) {
	for name, m := range mutants {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			original, err := filepath.Abs(filepath.Join("..", "..", m.file))
			require.NoError(t, err)
			source, err := os.ReadFile(original)
			require.NoError(t, err)
			require.Equal(t, 1, strings.Count(string(source), m.old))

			changed, overlay := filepath.Join(t.TempDir(), "changed.go"), filepath.Join(t.TempDir(), "overlay.json")
			require.NoError(t, os.WriteFile(changed, []byte(strings.Replace(string(source), m.old, m.planted, 1)), 0o600))
			text, err := json.Marshal(map[string]map[string]string{"Replace": {original: changed}})
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(overlay, text, 0o600))

			env := []string{
				"GOFLAGS=" + os.Getenv("GOFLAGS") + " -overlay=" + overlay, // this also reaches a go command that the test runs
				"FAIRLOCK_PLANTED=1",
				"FAIRLOCK_DEEP=1",
				"FAIRLOCK_SEED=1", // with another seed, a random test may meet another symptom of the bug first
			}
			out, err := command(t, env, "go", append([]string{"test", "-count=1", "-failfast", "-vet=off"}, m.test...)...)
			require.Error(t, err, out)
			require.Contains(t, out, m.says)
			for _, line := range strings.Split(out, "\n") {
				if strings.Contains(line, m.says) || strings.Contains(line, "Should be zero") {
					t.Log(strings.TrimSpace(line))
				}
			}
		})
	}
}
