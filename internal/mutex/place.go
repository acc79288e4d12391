package mutex

import "github.com/fairlock/fairlock/internal/mutex/holds"

// place is a ticket's claim on one Mutex.
type place struct {
	record holds.Record
	mutex  *Mutex
	shared bool
	queued *queuedPlace // nil if it is known to hold the Mutex
	user   User
}

// User is told when a ticket has finished with a Mutex.
type User interface{ Leave() }

// queuedPlace is a place that has had to join a queue.
type queuedPlace struct {
	record holds.Record
	waiter waiter
	queue  *queue
	owner  *Ticket

	// unseen is nil, or an open channel that belongs to no bubble. It becomes the owner's ready
	// channel. Few tickets are ever asked for that, so it can mostly serve the next owner too.
	unseen chan struct{}
}

// newQueuedPlace returns what p needs to wait in a queue for t.
func (d *Driver) newQueuedPlace(t *Ticket, p *place) *queuedPlace {
	queued := d.places.get()
	if queued == nil {
		queued = new(queuedPlace)
	}
	queued.record = p.record
	queued.owner = t
	queued.waiter.ticket = queued
	queued.waiter.call.Caller = &queued.waiter
	queued.waiter.call.Shared = p.shared
	return queued
}

// grant notes that p holds its Mutex. It reports whether the ticket's settled event has
// become due and is left to the caller, who may pass it to a courier.
func (p *queuedPlace) grant() (mustSettle bool) {
	p.record.Enter()
	return p.owner.countDown()
}

// recycle keeps p for another ticket. The hand-off that granted p must have finished with it.
func (p *queuedPlace) recycle(channelWasSeen bool) {
	d := p.queue.driver
	*p = queuedPlace{unseen: p.unseen}
	if channelWasSeen {
		p.unseen = nil
	}
	d.places.put(p)
}

// release gives up p, or unlocks its Mutex if p has been granted that.
func (p *place) release(d *Driver) {
	p.record.End()
	l := p.mutex.resolve(d)
	if p.queued != nil && l.withdraw(p.queued.queue, &p.queued.waiter) {
		return
	}
	var u wakeUps
	ok, _ := l.releaseLock(p.shared, &u)
	u.deliver()
	if !ok {
		d.Misuse("Release of a Ticket whose hold has been ended by other means")
	}
}
