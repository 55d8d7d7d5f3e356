package dccp

import "github.com/dccpgo/dccp-go/internal/keyexchange"

// Key is a secret of 256 random bits that the two ends of a connection share; see Config.Keys.
// Whoever has it can play either end to its other holders. Keys compare with ==, and printing
// one does not show the secret.
type Key struct{ key keyexchange.Key }

// NewKey returns a random key.
func NewKey() Key { return Key{keyexchange.NewKey()} }

// ParseKey reads what Key.Text returns, or dccpcat --keygen prints. It ignores case and spaces,
// and tells by a checksum if the text was damaged. Its errors do not quote the text.
func ParseKey(text string) (Key, error) {
	key, err := keyexchange.ParseKey(text)
	return Key{key}, err
}

// Text returns the secret, as one line for a key file.
func (k Key) Text() string { return k.key.Text() }

// String returns a fingerprint, such as "key 1f0c52a9", which is safe in a log.
func (k Key) String() string { return k.key.String() }
