// Package hardware has the loads, stores and fence of the real memory. A load
// acquires and a store releases.
package hardware
