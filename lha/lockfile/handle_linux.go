package lockfile

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/internal/hardware"
	"github.com/fairlock/fairlock/internal/slots"
	"github.com/fairlock/fairlock/lha"
)

// handle is an open lock file.
type handle struct {
	// guard protects all but front and asleepOn, and every access to the mapping.
	// Nobody sleeps with it.
	guard sync.Mutex

	fd      descriptor
	mapping []byte
	seal    seal
	table   *slots.Table
	err     error // once set, the mapping is not touched again
	closed  bool

	home     *slots.Slot   // the handle's own, which counts it among the 1,024
	homeBusy bool          // a call has it
	failed   []*slots.Slot // borrowed ones that no call has, until they have recovered
	slotless int           // calls that found no slot

	// front orders the handle's calls. Only the first takes steps, so a handle has
	// at most one thread asleep in the kernel.
	front    lha.Mutex
	asleepOn atomic.Pointer[uint32]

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

// leave ends a stretch under the guard. It is deferred with the result of
// debug.SetPanicOnFault(true), and turns the fault of a page that was cut off into
// an error.
func (h *handle) leave(panicked bool, err *error) {
	debug.SetPanicOnFault(panicked)
	cause := recover()
	if fault, ok := cause.(runtime.Error); ok && h.wasCut(fault) {
		h.err, *err, cause = errOverwritten, errOverwritten, nil
	}
	if h.guard.Unlock(); cause != nil {
		panic(cause)
	}
}

// wasCut reports whether a fault came from a page of the file that is gone. An
// emulator may not give the address, and the file's size must then tell.
func (h *handle) wasCut(fault runtime.Error) bool {
	if at, ok := fault.(interface{ Addr() uintptr }); ok {
		return at.Addr()-uintptr(unsafe.Pointer(unsafe.SliceData(h.mapping))) < fileSize
	}
	var file unix.Stat_t
	return unix.Fstat(int(h.fd), &file) == nil && file.Size < fileSize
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
		_, n, err = h.table.Census()
	}
	return n, err
}

func (h *handle) duplicate() (int, error) {
	h.guard.Lock()
	defer h.guard.Unlock()
	if h.err != nil {
		return 0, h.err
	}
	return unix.FcntlInt(uintptr(h.fd), unix.F_DUPFD_CLOEXEC, 0)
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
	h.err = fs.ErrClosed
	if h.held {
		h.holder.leaveFront(h)
	}
	h.interrupt()
	h.asleepOn.Store(nil) // the collector must find no pointer to what was the mapping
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

// free drops the kernel locks itself, since a child may have a copy of the
// descriptor: one from File, or any between its fork and its exec.
func (h *handle) free() error {
	err := h.fd.unlock(0, 0)
	if h.mapping != nil {
		err = errors.Join(err, os.NewSyscallError("munmap", unix.Munmap(h.mapping)))
	}
	h.mapping, h.table, h.home, h.failed = nil, nil, nil, nil
	return errors.Join(err, os.NewSyscallError("close", unix.Close(int(h.fd))))
}
