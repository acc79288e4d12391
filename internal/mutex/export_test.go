package mutex

import "github.com/fairlock/fairlock/internal/mutex/park"

// Simulate is like New, with cohorts of the test's choice.
var Simulate = simulate

// Courier is a courier that has been sent.
type Courier = courier

// Run is the whole life of a courier.
func (c *Courier) Run() { c.run() }

// resetPolicy gives q a new policy, whose next hand-off sends timed couriers.
func (q *queue) resetPolicy() {
	var ahead park.Policy
	q.policy = park.Policy{}
	for {
		_, timed := ahead.ToSleeper(1, q.driver.clock)
		if timed {
			return
		}
		q.policy.ToSleeper(1, q.driver.clock)
	}
}

// SendCouriersTo turns on the couriers of a new, simulated Mutex, and has start start them.
func SendCouriersTo(m *Mutex, start func(*Courier)) {
	d := m.resolve(nil).Driver
	d.startCourier = start
	d.delegates = true
	q := d.queues.get()
	q.resetPolicy()
	q.policy.BackOff(d.clock()) // so that the first waiter sleeps too
	d.queues.put(q)
}
