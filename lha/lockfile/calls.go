package lockfile

import (
	"cmp"
	"errors"
	"runtime/debug"
	"unsafe"

	"github.com/fairlock/fairlock/lha/lockfile/internal/osfile"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

func (h *handle) calls() (calls []Call, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err != nil {
		return nil, err
	}
	content, err := readWhole(h.file)
	if err != nil {
		return nil, err
	}
	return callsIn(h.file, content, h.table.Owns)
}

func inspect(path string) (calls []Call, err error) {
	if err := checkPlace(path, false); err != nil {
		return nil, err
	}
	file, err := osfile.OpenToRead(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, file.Close()) }()

	// Inspect does not keep calls of Open out. One that sets the file up, or starts an epoch,
	// between two of its questions makes the file look overwritten, but only for that look.
	const looks = 5
	for range looks {
		calls, err = look(file)
		if !errors.Is(err, errOverwritten) {
			break
		}
	}
	return calls, err
}

// look returns the calls in a file on which the caller has no handle.
func look(file *osfile.File) ([]Call, error) {
	ready, fault := readiness(file)
	stranger, err := file.LockedByStranger(setupByte)
	if stranger || err != nil {
		return nil, cmp.Or(fault, err, errStranger)
	}
	used, err := inUse(file)
	if !used {
		return nil, cmp.Or(fault, err)
	}
	if !ready || fault != nil {
		return nil, overwritten(fault)
	}
	content, err := readWhole(file)
	if err != nil {
		return nil, err
	}
	if _, err := checkEpoch(file, field(content, epochAt)); err != nil {
		return nil, err
	}
	return callsIn(file, content, func(int) bool { return false })
}

// callsIn leaves out the dead. The kernel does not show a file its own locks, so owns must.
func callsIn(file *osfile.File, content []byte, owns func(slot int) bool) (calls []Call, err error) {
	found, err := slots.Calls(tableIn(content), func(slot int) (bool, error) {
		if owns(slot) {
			return true, nil
		}
		return owned(file, slot, 1)
	})
	for _, c := range found {
		calls = append(calls, Call{PID: c.PID, Since: c.Since, Holds: c.Holds})
	}
	return calls, err
}

// readWhole returns a copy of a file that was ready. To read a hole through the mapping could fill it.
func readWhole(file *osfile.File) ([]byte, error) {
	content, err := file.ReadMapped(fileSize)
	if err == nil && len(content) < fileSize {
		err = errOverwritten
	}
	return content, err
}

func wordsOf(data []byte) []uint32 {
	return unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/4)
}

// tableIn returns the slots' words in a copy of the file.
func tableIn(content []byte) []uint32 { return wordsOf(content[headerEnd:trailerAt]) }
