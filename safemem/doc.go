// Package safemem provides the shared registers that lock algorithms are
// written on. One source of an algorithm runs on three memories:
//
//   - a nil *[Memory] is the machine's own;
//   - [Flickering] serves ordinary goroutines, and returns garbage from reads
//     that overlap a non-atomic write;
//   - package explore supplies a memory that tries every schedule.
//
// Choose safemem to write or study an algorithm. To use a lock, import the
// lock's package.
//
// # Order
//
// A load acquires and a store releases, as on x86: the one reordering to expect
// is a store that takes effect after a later load of the same thread. Where an
// algorithm cannot stand that, it calls [Memory.Fence] between the two.
//
// Registers start at zero or false unless Init says otherwise, and must not be copied
// after first use.
package safemem
