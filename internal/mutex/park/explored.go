package park

import "github.com/fairlock/fairlock/safemem"

// Init puts an unused Policy on mem. The explorer's runs are too short for a Policy to
// measure anything. So there it starts as one that has found that relays pay, which is the
// state with the most kinds of hand-off. Tests of couriers start from the zero value instead.
func (p *Policy) Init(mem *safemem.Memory) {
	if mem.Explored() {
		p.pace = minRelayPace
		p.quickWakeUps.Store(maxQuickWakeUps)
	}
}
