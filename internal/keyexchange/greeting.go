package keyexchange

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"io"
)

// The greeting is the client's only application data in TLS, and follows its Finished:
//
//	length of the rest 2 | SHA-256 of the transcript 32 | extensions
//
// The keys depend on the transcript anyway. The hash lets the server name the cause at once, where
// packets that do not open would only time out. Extensions are for what must reach an
// authenticated server, unseen, before it accepts. None is defined, and a server skips them.

func writeGreeting(conn io.ReadWriter, transcript []byte) error {
	digest := sha256.Sum256(transcript)
	_, err := conn.Write(append(binary.BigEndian.AppendUint16(nil, sha256.Size), digest[:]...))
	return err
}

func readGreeting(conn io.ReadWriter, transcript []byte) error {
	var length [2]byte
	if _, err := io.ReadFull(conn, length[:]); err != nil {
		return err
	}
	// The buffer grows with what comes, so a length alone costs nothing.
	var body bytes.Buffer
	if _, err := io.CopyN(&body, conn, int64(binary.BigEndian.Uint16(length[:]))); err != nil {
		return err
	}
	digest := sha256.Sum256(transcript)
	if !bytes.HasPrefix(body.Bytes(), digest[:]) {
		return ErrAltered
	}
	return nil
}
