//go:build !go1.24 || purego

package keyed

import (
	"hash/maphash"
	"math"
	"reflect"
)

// hashOf stands in for maphash.Comparable, which came with Go 1.24. Its purego version
// allocates, and panics on a nil interface.
func hashOf[K comparable](key K) uint64 { return hashValue(reflect.ValueOf(&key).Elem()) }

var salt = maphash.String(seed, "salt")

func mix(hash, word uint64) uint64 {
	hash = (hash ^ word ^ salt) * 0xbf58476d1ce4e5b9
	hash = (hash ^ hash>>29) * 0x94d049bb133111eb
	return hash ^ hash>>32
}

// floatBits is the same for 0 and -0, which are equal.
func floatBits(f float64) uint64 {
	if f == 0 {
		return 0
	}
	return math.Float64bits(f)
}

func hashValue(v reflect.Value) (hash uint64) {
	switch kind := v.Kind(); {
	case v.CanInt():
		return mix(0, uint64(v.Int()))
	case v.CanUint():
		return mix(0, v.Uint())
	case v.CanFloat():
		return mix(0, floatBits(v.Float()))
	case v.CanComplex():
		return mix(mix(0, floatBits(real(v.Complex()))), floatBits(imag(v.Complex())))
	case kind == reflect.String:
		return maphash.String(seed, v.String())
	case kind == reflect.Bool && v.Bool():
		return mix(0, 1)
	case kind == reflect.Pointer, kind == reflect.Chan, kind == reflect.UnsafePointer:
		return mix(0, uint64(uintptr(v.UnsafePointer())))
	case kind == reflect.Interface && !v.IsNil():
		return hashValue(v.Elem())
	case kind == reflect.Array:
		for i := range v.Len() {
			hash = mix(hash, hashValue(v.Index(i)))
		}
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).Name != "_" { // == skips these
				hash = mix(hash, hashValue(v.Field(i)))
			}
		}
	}
	return hash
}
