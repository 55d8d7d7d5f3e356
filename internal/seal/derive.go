package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"

	"github.com/dccpgo/dccp-go/packet"
)

const (
	keyLen   = 16 // AES-128
	nonceLen = 12
	tagLen   = 16
)

// Secret is what one direction's key of one generation is derived from.
type Secret [sha256.Size]byte

// next returns the secret of the following generation (RFC 9001 6.1).
func (s *Secret) next() Secret { return Secret(expandLabel(s[:], "dccp ku", len(s))) }

// expandLabel is TLS 1.3's HKDF-Expand-Label, with SHA-256 and no context (RFC 9001 5.1).
func expandLabel(secret []byte, label string, length int) []byte {
	label = "tls13 " + label
	info := binary.BigEndian.AppendUint16(nil, uint16(length))
	info = append(append(append(info, byte(len(label))), label...), 0)
	return infallible(hkdf.Expand(sha256.New, secret, string(info), length))
}

// infallible takes the result of a call that fails only for a length, which here is a constant.
func infallible[T any](result T, err error) T {
	if err != nil {
		panic("seal: " + err.Error())
	}
	return result
}

// packetKey protects one direction's packets for one generation.
type packetKey struct {
	aead cipher.AEAD
	iv   [nonceLen]byte
}

func newPacketKey(s *Secret) packetKey {
	block := infallible(aes.NewCipher(expandLabel(s[:], "dccp key", keyLen)))
	return packetKey{infallible(cipher.NewGCM(block)), [nonceLen]byte(expandLabel(s[:], "dccp iv", nonceLen))}
}

// nonce writes the IV XOR the sequence number to dst (RFC 9001 5.3).
func (k *packetKey) nonce(dst *[nonceLen]byte, seq packet.Seq) []byte {
	copy(dst[:4], k.iv[:])
	binary.BigEndian.PutUint64(dst[4:], binary.BigEndian.Uint64(k.iv[4:])^uint64(seq&packet.MaxSeq))
	return dst[:]
}

// Supported reports whether this process may use AES-GCM with nonces of its own,
// which GODEBUG=fips140=only forbids.
func Supported() error {
	_, err := cipher.NewGCM(infallible(aes.NewCipher(make([]byte, keyLen))))
	return err
}
