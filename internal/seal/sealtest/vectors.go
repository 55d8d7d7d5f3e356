// Package sealtest gives tests the vectors of docs/wire.md, which scripts/wire-vectors.py wrote.
package sealtest

import (
	"encoding/hex"
	"os"
	"regexp"
	"testing"
)

// Text returns the vector with the given name, to the test of a package directly under internal.
func Text(t testing.TB, name string) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/wire.md")
	match := regexp.MustCompile(`(?m)^` + name + `: +(\S+)`).FindSubmatch(page)
	if match == nil {
		t.Fatalf("docs/wire.md has no vector %q: %v", name, err)
	}
	return string(match[1])
}

// Bytes is Text for a vector in hexadecimal.
func Bytes(t testing.TB, name string) []byte {
	t.Helper()
	b, err := hex.DecodeString(Text(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return b
}
