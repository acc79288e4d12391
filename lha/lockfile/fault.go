package lockfile

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"unsafe"
)

// leave ends a stretch under the guard. It is deferred with the result of
// debug.SetPanicOnFault(true), and turns a fault in the mapping into an error.
func (h *handle) leave(panicked bool, err *error) {
	debug.SetPanicOnFault(panicked)
	cause := recover()
	if fault, ok := cause.(runtime.Error); ok {
		if failure := h.explain(fault); failure != nil {
			h.err, *err, cause = failure, failure, nil
			h.refused = !errors.Is(failure, errOverwritten)
		}
	}
	if h.refused {
		h.standAside()
	}
	h.guard.Unlock()
	if cause != nil {
		panic(cause)
	}
}

// explain returns nil if the fault is not the mapping's. It asks first whether the file has
// changed, since an emulator may give no address, or a wrong one.
func (h *handle) explain(fault runtime.Error) error {
	if h.mapping == nil {
		return nil
	}
	if !h.intact() {
		return errOverwritten
	}
	at, located := fault.(interface{ Addr() uintptr })
	if !located {
		return nil
	}
	offset := at.Addr() - uintptr(unsafe.Pointer(unsafe.SliceData(h.mapping)))
	if offset >= fileSize {
		return nil
	}
	return fmt.Errorf("the file system refused a store to it: %w", h.file.WhyRefused(int64(offset)))
}

// intact is like check, but cannot fault.
func (h *handle) intact() bool {
	content, err := readWhole(h.file)
	if err != nil {
		return false
	}
	words := wordsOf(content)
	return h.seal == seal{} || h.seal == seal{words[0], words[epochAt/4], words[trailerAt/4]}
}

// standAside gives up the slots of a handle that cannot lower its bits, so that others take
// it for dead and do that. Only a holder's slot must stay.
func (h *handle) standAside() {
	if !h.held {
		_ = errors.Join(h.dropKeeper(), h.file.Unlock(slotBytes, numSlots)) // nothing more can be done
		return
	}
	own := slotBytes + int64(h.holder.slot.Number())
	if own > slotBytes {
		_ = h.file.Unlock(slotBytes, own-slotBytes)
	}
	_ = h.file.Unlock(own+1, numSlots)
}
