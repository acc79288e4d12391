package thread

import (
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem"
)

// fingerprint spells out the fields reachable from the thread's Locker. Equal
// strings mean equal fields, wherever in memory two instances are.
func (p *Process) fingerprint() string {
	f := p.in.fingerprinter()
	f.number(uint64(p.passages))
	f.value(reflect.ValueOf(p.in.lockers[p.id]))
	return string(f.text)
}

func (in *Instance) fingerprinter() *fingerprinter {
	return &fingerprinter{visited: map[pointer]int{}, aliases: in.aliases, subject: in.subject}
}

// Fields spells out the thread's fields by their names, each without the fields below it.
func (p *Process) Fields() map[string]string {
	f := p.in.fingerprinter()
	f.fields = map[string]string{}
	f.value(reflect.ValueOf(p.in.lockers[p.id]))
	return f.fields
}

// StatisticsTag marks a field that is left out of fingerprints.
const StatisticsTag = `explore:"statistics"`

// layout is what a fingerprint needs of a struct type.
type layout struct {
	atomicPointer bool
	fields        []int    // those that are not statistics or padding
	names         []string // of those; "" if the type is one of sync/atomic's
}

func (s *Subject) layoutOf(t reflect.Type) *layout {
	l := s.layouts[t]
	if l != nil {
		return l
	}
	l = &layout{atomicPointer: isAtomicPointer(t)}
	for i := range t.NumField() {
		name := strings.TrimPrefix(t.Name()+"."+t.Field(i).Name, ".")
		if t.PkgPath() == "sync/atomic" {
			name = ""
		}
		if t.Field(i).Tag.Get("explore") == "statistics" {
			s.Statistics = append(s.Statistics, name)
		} else if t.Field(i).Name != "_" {
			l.fields, l.names = append(l.fields, i), append(l.names, name)
		}
	}
	if s.layouts == nil {
		s.layouts = map[reflect.Type]*layout{}
	}
	s.layouts[t] = l
	return l
}

// Fingerprint spells out all threads, and the registers that they can reach, which
// hold values. That is possible only if each thread has called Checkpoint since its
// last access, or has no past or future.
func (in *Instance) Fingerprint(values []uint64) (text []byte, ok bool) {
	if slices.ContainsFunc(in.Processes, func(p *Process) bool { return !p.vouched && p.Op.Kind != Done }) {
		return nil, false
	}
	f := in.fingerprinter()
	f.values = values
	for _, l := range in.lockers {
		f.value(reflect.ValueOf(l))
	}
	for _, p := range in.Processes {
		next := p.Op
		if next.Kind.Accesses() {
			next.Register = slices.Index(f.registers, next.Register)
			if next.Register < 0 {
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
	subject *Subject
	fields  map[string]string // if set, it takes each field's text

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
	case kind == reflect.Struct:
		f.structure(v)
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

func (f *fingerprinter) structure(v reflect.Value) {
	l := f.subject.layoutOf(v.Type())
	if l.atomicPointer {
		f.value(reflect.NewAt(v.Type().Field(0).Type.Elem().Elem(), v.Field(v.NumField()-1).UnsafePointer()))
		return
	}
	for i, field := range l.fields {
		start := len(f.text)
		f.value(v.Field(field))
		if f.fields != nil && l.names[i] != "" {
			f.fields[l.names[i]] += string(f.text[start:])
			f.text = f.text[:start]
		}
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
		slices.SortFunc(keys, func(a, b reflect.Value) int { return slices.Compare(f.spell(a), f.spell(b)) })
		for _, key := range keys {
			f.value(key)
			f.value(v.MapIndex(key))
		}
	}
}

func (f *fingerprinter) spell(v reflect.Value) []byte {
	apart := fingerprinter{visited: map[pointer]int{}, subject: f.subject}
	apart.value(v)
	return apart.text
}
