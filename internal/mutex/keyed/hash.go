//go:build go1.24 && !purego

package keyed

import "hash/maphash"

func hashOf[K comparable](key K) uint64 { return maphash.Comparable(seed, key) }
