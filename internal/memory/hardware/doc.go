// Package hardware has the loads, stores and fence of the real memory. A load
// acquires and a store releases. Package safemem builds its registers on them, and the
// lock file its mapped words. On amd64 they are in assembly, and elsewhere they use sync/atomic.
package hardware
