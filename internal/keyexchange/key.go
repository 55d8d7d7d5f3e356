package keyexchange

import (
	"bytes"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unique"
)

// A key's text is keyName, its version, "_", and then the secret and a checksum in base 32.
const (
	keyName     = "dccpkey"
	keyPrefix   = keyName + "1_"
	secretLen   = 32
	checksumLen = 3
	keyTextLen  = len(keyPrefix) + (secretLen+checksumLen)*8/5
)

var keyEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// Key is a shared key, or as the zero Key none. Keys compare with ==.
type Key struct {
	// A handle compares by value. It shows as an address if a struct that holds it is
	// printed, with any verb: package fmt follows a pointer to an array, but not to a string.
	secret unique.Handle[string]
}

// NewKey returns a random key.
func NewKey() Key {
	var secret [secretLen]byte
	_, _ = rand.Read(secret[:]) // never fails
	return Key{unique.Make(string(secret[:]))}
}

func checksum(secret []byte) []byte {
	sum := sha256.Sum256(slices.Concat([]byte(keyPrefix), secret))
	return sum[:checksumLen]
}

// Text returns the secret, in the form that ParseKey reads. It is empty for the zero Key.
func (k Key) Text() string {
	if k == (Key{}) {
		return ""
	}
	secret := []byte(k.secret.Value())
	return keyPrefix + keyEncoding.EncodeToString(append(secret, checksum(secret)...))
}

// ParseKey reads a key's text, whatever its case and the spaces in it. No error quotes the text.
func ParseKey(text string) (Key, error) {
	text = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
	rest, named := strings.CutPrefix(text, keyName)
	version, encoded, versioned := strings.Cut(rest, "_")
	isNumber := version != "" && strings.Trim(version, "0123456789") == ""
	switch {
	case text == "":
		return Key{}, errors.New("the key is empty")
	case !named:
		return Key{}, errors.New("this is a damaged key or none: a key begins with " + keyPrefix + ", and a passphrase will not do")
	case versioned && isNumber && version != "1":
		return Key{}, errors.New("the key is damaged, or of a later version than this program reads")
	case !strings.HasPrefix(text, keyPrefix):
		return Key{}, errors.New("the key is damaged: it should begin with " + keyPrefix)
	}
	if n := len([]rune(text)); n != keyTextLen {
		return Key{}, fmt.Errorf("the key is damaged: it has %d characters, and should have %d", n, keyTextLen)
	}
	b, err := keyEncoding.DecodeString(encoded)
	if err != nil || len(b) != secretLen+checksumLen || !bytes.Equal(b[secretLen:], checksum(b[:secretLen])) {
		return Key{}, errors.New("the key is damaged: a character is wrong, so its checksum does not match")
	}
	return Key{unique.Make(string(b[:secretLen]))}, nil
}

// derive returns n bytes for one purpose. The secret is uniformly random, so it needs no extraction.
func (k Key) derive(purpose string, n int) []byte {
	b, _ := hkdf.Expand(sha256.New, []byte(k.secret.Value()), "dccp-go "+purpose, n) // fails only for an n of thousands
	return b
}

// String returns a fingerprint, which tells keys apart and gives nothing of them away.
func (k Key) String() string {
	if k == (Key{}) {
		return "no key"
	}
	return fmt.Sprintf("key %x", k.derive("fingerprint", 4))
}
