package bwbakery_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
)

func TestTickets(t *testing.T) {
	locktest.RunTickets(t, func(mem *safemem.Memory) fair.Reserver { return fair.WithTickets(bwbakery.NewMutexOn(mem)) })
}

func TestTheZeroTicketPanics(t *testing.T) {
	require.PanicsWithValue(t, "bwbakery: Ticket was not made by Reserve", new(bwbakery.Ticket).Release)
}
