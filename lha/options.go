package lha

import (
	"fmt"

	"github.com/fairlock/fairlock/internal/algorithm"
	steps "github.com/fairlock/fairlock/internal/algorithm/lha"
)

// Option selects a variant of the algorithm for [New] or [NewOn], which panic
// if given two. The zero Option selects nothing.
//
// The variants are from W. H. Hesselink, "Verifying a simplification of mutual
// exclusion by Lycklama-Hadzilacos", Acta Informatica 50(3) (2013). It proves that
// [Simplified] and [FiveBits] exclude, are first-come-first-served, and neither
// deadlock nor starve, on safe bits. No variant supports [Lock.Recover].
type Option struct {
	variant *algorithm.Spec
}

// Simplified selects the variant with 1+r bits a thread, in which one bit both
// marks the doorway and excludes. It panics unless r is in 3 … 64: the proof
// needs three turn bits.
func Simplified(r int) Option {
	const least, most = 3, 64
	if r < least || r > most {
		panic(fmt.Sprintf("lha: number of turn bits %d is out of range %d to %d", r, least, most))
	}
	spec := steps.Simplified(r)
	return Option{&spec}
}

// FiveBits selects the variant with three turn bits and a bit for the doorway.
func FiveBits() Option { return Option{&steps.FiveBits} }

// Original selects Lycklama and Hadzilacos's own algorithm, with five bits a
// thread, two of them a Gray counter. The paper describes it, but does not verify
// it. The explorer has checked it for up to three threads.
func Original() Option { return Option{&steps.Original} }

func specFor(options []Option) *algorithm.Spec {
	spec := &steps.Spec
	for _, o := range options {
		if o.variant == nil {
			continue
		}
		if spec != &steps.Spec {
			panic("lha: more than one variant selected")
		}
		spec = o.variant
	}
	return spec
}
