//go:build !linux

package main

import "github.com/fairlock/fairlock/examples/internal/catalog"

func processCases([]catalog.Entry) []benchCase { return nil }
