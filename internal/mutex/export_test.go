package mutex

// Simulate is New, with cohorts of the test's choice.
var Simulate = simulate

// LeaveWakingToScouts makes the waiters of a new, simulated Mutex sleep until a scout comes.
func LeaveWakingToScouts(m *Mutex) {
	k := m.on(nil).Kind
	k.lazy = true
	k.spare.Load().relay.Explore(false)
}

// Scout is the visit of a scout that is sent to a simulated Mutex's queue now, if it has one.
func Scout(m *Mutex) {
	l := m.on(nil)
	if s := l.load(); s&queued != 0 {
		if q := l.table.Find(l.id, s.slot()); q != nil {
			q.visit(l.id)
		}
	}
}
