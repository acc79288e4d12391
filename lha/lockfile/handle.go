package lockfile

import (
	"errors"
	"io/fs"
	"runtime/debug"
	"sync"
	"time"
	"unsafe"

	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// handle is an open lock file.
type handle struct {
	// guard protects every field but front, and every access to the mapping.
	// Nobody sleeps while holding it.
	guard sync.Mutex

	file    *osfile.File
	mapping []byte
	seal    seal
	epoch   uint32
	table   *slots.Table
	err     error // once set, the mapping is not touched again
	refused bool  // err is a store that the file system refused
	closed  bool
	keeper  *osfile.File // see File

	home     *slots.Slot   // the handle's own slot; a file has 1,024 of these
	homeBusy bool          // a call is using home
	failed   []*slots.Slot // borrowed slots whose calls gave up, kept until they have recovered
	slotless int           // calls that found no slot
	waiting  int           // calls that have begun to wait, and have neither entered nor given up

	tidier *time.Timer // runs while no call waits and some slots are still failed
	tidied int         // how often it has run since the last call

	// front orders the handle's calls. Only the first takes steps, so a handle has
	// at most one thread asleep in the kernel.
	front lha.Mutex

	holder    call
	held      bool
	abandoned bool
}

// seal is what shows that the file is still the one that was opened.
type seal struct{ first, epoch, last uint32 }

func (h *handle) word(at int) *uint32 { return (*uint32)(unsafe.Pointer(&h.mapping[at])) }

func (h *handle) currentSeal() seal {
	return seal{hardware.LoadMapped(h.word(0)), hardware.LoadMapped(h.word(epochAt)), hardware.LoadMapped(h.word(trailerAt))}
}

// check returns why the mapping cannot be used, if it cannot.
func (h *handle) check() error {
	if h.err == nil && h.currentSeal() != h.seal {
		h.err = errOverwritten
	}
	return h.err
}

func (h *handle) wasAbandoned() bool {
	h.guard.Lock()
	defer h.guard.Unlock()
	return h.held && h.abandoned
}

func (h *handle) waiters() (n int, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err == nil {
		n, err = h.table.Census()
	}
	return n, err
}

// close fails every slot of the handle, as its death would, but wakes the others
// at once. Its calls then find the error, one after another.
func (h *handle) close() error {
	if !h.beginClosing() {
		return fs.ErrClosed
	}
	_ = h.giveUpAll() // an overwritten file has nothing to give up
	h.guard.Lock()
	defer h.guard.Unlock()
	h.err, h.refused = fs.ErrClosed, false
	if h.held {
		h.holder.leaveFront(h)
	}
	h.file.Interrupt()
	h.holder = call{}
	return h.free()
}

func (h *handle) beginClosing() bool {
	h.guard.Lock()
	defer h.guard.Unlock()
	first := !h.closed
	h.closed = true
	return first
}

func (h *handle) giveUpAll() (err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err == nil {
		h.err = fs.ErrClosed
		h.publish()
		h.table.GiveUpAll()
	}
	return err
}

// free drops the kernel locks itself, since a child has a copy of the descriptor
// between its fork and its exec.
func (h *handle) free() error {
	if h.tidier != nil {
		h.tidier.Stop()
	}
	h.file.Unwatch()
	err := errors.Join(h.dropKeeper(), h.file.Unlock(0, 0))
	h.mapping, h.table, h.home, h.failed = nil, nil, nil, nil
	return errors.Join(err, h.file.Close())
}
