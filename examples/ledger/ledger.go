package main

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fairlock/fairlock/examples/internal/workload"
)

// job is a transfer between the two accounts in write, or an audit of those in read.
type job struct {
	read, write []int
	amount      int64
}

const (
	openingBalance = 100
	auditOneIn     = 10
	auditSize      = 8
)

// drawJobs favours the low accounts, as real traffic favours a few.
func drawJobs(seed uint64, count, accounts int) []job {
	random := rand.New(rand.NewPCG(seed, 0))
	draw := func(n int) (some []int) {
		for range n {
			some = append(some, random.IntN(1+random.IntN(accounts)))
		}
		return some
	}
	jobs := make([]job, count)
	for i := range jobs {
		if random.IntN(auditOneIn) == 0 {
			jobs[i] = job{read: draw(auditSize)}
		} else {
			jobs[i] = job{write: draw(2), amount: 1 + random.Int64N(openingBalance)}
		}
	}
	return jobs
}

// ledger is the accounts, and what each job has found.
type ledger struct {
	jobs     []job
	work     time.Duration
	balances []int64
	results  []int64 // an audit's sum; or what a transfer left in its source, and -1 if it was refused
}

func newLedger(jobs []job, accounts int, work time.Duration) *ledger {
	return &ledger{jobs, work, slices.Repeat([]int64{openingBalance}, accounts), make([]int64, len(jobs))}
}

// apply does job i. The caller holds its accounts.
func (l *ledger) apply(i int) {
	workload.Work(l.work)
	j := l.jobs[i]
	for _, account := range j.read {
		l.results[i] += l.balances[account]
	}
	if j.write == nil {
		return
	}
	from, to := j.write[0], j.write[1]
	if l.balances[from] < j.amount {
		l.results[i] = -1
		return
	}
	l.balances[from] -= j.amount
	l.balances[to] += j.amount
	l.results[i] = l.balances[from]
}

// differences counts the jobs whose results, and the accounts whose balances, are not serial's.
func (l *ledger) differences(serial *ledger) (results, balances int) {
	count := func(a, b []int64) (n int) {
		for i := range a {
			if a[i] != b[i] {
				n++
			}
		}
		return n
	}
	return count(l.results, serial.results), count(l.balances, serial.balances)
}
