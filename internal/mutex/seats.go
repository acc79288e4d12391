package mutex

import "math/bits"

// maxSeats covers the holder, its successor, the waiter to wake early, and one
// more. Each hand-off looks at every seat, so more would only cost time.
const maxSeats = 4

// seats is a set of seat numbers.
type seats uint8

const allSeats seats = 1<<maxSeats - 1

func seat(p int) seats { return 1 << uint(p) }

func (s seats) first() int { return bits.TrailingZeros8(uint8(s)) }

// after returns the first member that follows p round the ring of seats.
func (s seats) after(p int) int {
	if higher := s &^ (seat(p+1) - 1); higher != 0 {
		return higher.first()
	}
	return s.first()
}
