package safemem

import "github.com/fairlock/fairlock/internal/memory/poll"

// spinTests covers a short critical section on another core.
const spinTests = 200

// Await returns once cond has returned true. Between tests it spins briefly,
// then yields, then sleeps for up to 10 ms at a time.
//
// cond should depend only on the registers that it reads: the explorer takes a
// thread to be blocked until one of them changes.
func (m *Memory) Await(cond func() bool) {
	if s := m.scheduler(); s != nil {
		for mark := s.BeginAwait(); !cond(); {
			s.FailTest(mark)
		}
		s.EndAwait()
		return
	}
	var backoff poll.Backoff
	for tests := 0; !cond(); tests = min(tests+1, spinTests) {
		if m != nil || tests == spinTests { // a flickering write does not end until its writer runs again
			backoff.Pause()
		}
	}
}
