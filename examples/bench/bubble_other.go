//go:build !go1.25

package main

import "github.com/fairlock/fairlock/examples/internal/catalog"

func bubbleCases([]catalog.Entry) []benchCase { return nil }
