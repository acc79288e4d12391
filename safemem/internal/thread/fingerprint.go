package thread

import (
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/safemem"
)

// fingerprint spells out the fields reachable from the thread's Locker. Equal
// strings mean equal fields, wherever in memory two instances are.
func (p *Process) fingerprint() string {
	f := fingerprinter{visited: map[pointer]int{}, aliases: p.in.aliases}
	f.number(uint64(p.passages))
	f.value(reflect.ValueOf(p.in.lockers[p.id]))
	return string(f.text)
}

// Fingerprint spells out all threads, and the registers that they can reach, which
// hold values. That is possible only if each thread has called Checkpoint since its
// last access, or has no past or future.
func (in *Instance) Fingerprint(values []uint64) (text []byte, ok bool) {
	if slices.ContainsFunc(in.Processes, func(p *Process) bool { return !p.vouched && p.Op.Kind != Done }) {
		return nil, false
	}
	f := fingerprinter{visited: map[pointer]int{}, values: values, aliases: in.aliases}
	for _, l := range in.lockers {
		f.value(reflect.ValueOf(l))
	}
	for _, p := range in.Processes {
		next := p.Op
		if next.Kind.Accesses() {
			if next.Register = slices.Index(f.registers, next.Register); next.Register < 0 {
				return nil, false
			}
			f.number(p.vouchedAt)
		}
		f.value(reflect.ValueOf(next))
		f.number(uint64(p.passages))
	}
	return f.text, true
}

type fingerprinter struct {
	text    []byte
	visited map[pointer]int
	aliases map[uintptr]reflect.Value

	// If values is set, registers are spelled by those, and numbered.
	values    []uint64
	registers []int
}

type pointer struct {
	address uintptr
	length  int
	to      reflect.Type
}

// These lead to the explorer's own state.
var (
	memoryType = reflect.TypeFor[*safemem.Memory]()
	cellType   = reflect.TypeFor[*sim.Cell]()
)

func (f *fingerprinter) number(n uint64) { f.text = binary.AppendUvarint(f.text, n) }

func (f *fingerprinter) string(s string) {
	f.number(uint64(len(s)))
	f.text = append(f.text, s...)
}

func (f *fingerprinter) value(v reflect.Value) {
	switch kind := v.Kind(); {
	case v.CanInt():
		f.number(uint64(v.Int()))
	case v.CanUint():
		f.number(v.Uint())
	case v.CanFloat():
		f.number(math.Float64bits(v.Float()))
	case kind == reflect.String:
		f.string(v.String())
	case kind == reflect.Struct && isAtomicPointer(v.Type()):
		f.value(reflect.NewAt(v.Type().Field(0).Type.Elem().Elem(), v.Field(v.NumField()-1).UnsafePointer()))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			f.value(v.Field(i))
		}
	case kind == reflect.Array:
		f.elements(v)
	case v.IsZero():
		f.number(0)
	case kind == reflect.Interface:
		f.string(v.Elem().Type().String())
		f.value(v.Elem())
	case v.Type() == cellType:
		f.cell((*sim.Cell)(v.UnsafePointer()))
	case kind == reflect.Pointer && v.Type() != memoryType, kind == reflect.Slice, kind == reflect.Map:
		f.reference(v)
	default: // true, or something that cannot be looked into
		f.number(1)
	}
}

// isAtomicPointer reports whether t is an atomic.Pointer[T], whose first field
// is a [0]*T and whose last is the pointer, untyped.
func isAtomicPointer(t reflect.Type) bool {
	return t.PkgPath() == "sync/atomic" && strings.HasPrefix(t.Name(), "Pointer[") &&
		t.Field(0).Type.Kind() == reflect.Array && t.Field(t.NumField()-1).Type.Kind() == reflect.UnsafePointer
}

func (f *fingerprinter) cell(c *sim.Cell) {
	if r, ok := c.Register.(*register); ok && f.values != nil {
		f.number(f.values[r.id])
		f.registers = append(f.registers, r.id)
	}
}

func (f *fingerprinter) elements(v reflect.Value) {
	for i := range v.Len() {
		f.value(v.Index(i))
	}
}

// reference numbers each target by when it was first met, which ends cycles.
func (f *fingerprinter) reference(v reflect.Value) {
	if to, ok := f.aliases[v.Pointer()]; ok && v.Kind() == reflect.Pointer {
		v = to
	}
	target := pointer{address: v.Pointer(), to: v.Type()}
	if v.Kind() != reflect.Pointer {
		target.length = v.Len()
	}
	if n, ok := f.visited[target]; ok {
		f.number(uint64(n) + 2)
		return
	}
	f.visited[target] = len(f.visited)
	f.number(1)
	f.number(uint64(target.length))
	switch v.Kind() {
	case reflect.Pointer:
		f.value(v.Elem())
	case reflect.Slice:
		f.elements(v)
	default:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return slices.Compare(spell(a), spell(b)) })
		for _, key := range keys {
			f.value(key)
			f.value(v.MapIndex(key))
		}
	}
}

func spell(v reflect.Value) []byte {
	f := fingerprinter{visited: map[pointer]int{}}
	f.value(v)
	return f.text
}
