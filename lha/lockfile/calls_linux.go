package lockfile

import (
	"cmp"
	"runtime/debug"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

func (h *handle) calls() (calls []Call, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err != nil {
		return nil, err
	}
	return h.fd.calls(h.table.Owns)
}

func inspect(path string) (calls []Call, err error) {
	if err := checkPlace(path, false); err != nil {
		return nil, err
	}
	d, err := openFile(path, unix.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, d.close()) }()
	if ready, err := d.readiness(); !ready || err != nil {
		return nil, err
	}
	return d.calls(func(int) bool { return false })
}

// calls leaves out the dead. The kernel does not show d its own locks, so owns must.
func (d descriptor) calls(owns func(slot int) bool) (calls []Call, err error) {
	words, err := d.readTable()
	if err != nil {
		return nil, err
	}
	found, err := slots.Calls(words, func(slot int) (bool, error) {
		if owns(slot) {
			return true, nil
		}
		return d.locked(slotBytes+int64(slot), 1)
	})
	for _, c := range found {
		calls = append(calls, Call{PID: c.PID, Since: c.Since, Holds: c.Holds})
	}
	return calls, err
}

// readTable returns a copy of the slots' words. To read a hole through the mapping could fill it.
func (d descriptor) readTable() ([]uint32, error) {
	content, err := d.read(headerEnd, trailerAt-headerEnd)
	if err == nil && len(content) < trailerAt-headerEnd {
		err = errOverwritten
	}
	return wordsOf(content), err
}
