package streamname

import (
	"bytes"
	"strings"

	"github.com/dccpgo/dccp-go/packet"
)

// Service is the service code of a connection that begins with a call, SC:RLAY.
const Service packet.ServiceCode = 'R'<<24 | 'L'<<16 | 'A'<<8 | 'Y'

// NameNeeded is the text of a relay's Reset for any other service code. Clients compare it.
const NameNeeded = "this is a relay; name a stream"

// Every message has one length, which hides that of the name, and which no run of transport packets has.
const (
	magic      = "\x00dccp-relay\x00"
	messageLen = 200
	maxText    = messageLen - len(magic) - 2
)

// Kind is what a message asks or answers.
type Kind uint8

// A call's text is the stream's name.
const (
	View    Kind = 1
	Publish Kind = 2
)

// Answers from firstRefusal on refuse the call, and their text is the cause.
const (
	Accepted Kind = 64
	// Waiting accepts a viewer of a stream that has no publisher.
	Waiting Kind = 65

	firstRefusal Kind = 128
	Unsupported  Kind = 128
	BadName      Kind = 129
	Forbidden    Kind = 130
	Taken        Kind = 131
	Limit        Kind = 132
)

// IsCall reports whether a client sends this kind.
func (k Kind) IsCall() bool { return k < Accepted }

// Message is a call or an answer.
type Message struct {
	Kind Kind
	Text string
}

// Encode returns the datagram, with as much of the text as fits.
func (m Message) Encode() []byte {
	text := m.Text
	if len(text) > maxText {
		text = strings.ToValidUTF8(text[:maxText], "")
	}
	b := make([]byte, messageLen)
	copy(b, magic)
	b[len(magic)], b[len(magic)+1] = byte(m.Kind), byte(len(text))
	copy(b[len(magic)+2:], text)
	return b
}

// Parse reports false for a datagram that is not a message.
func Parse(datagram []byte) (Message, bool) {
	if len(datagram) != messageLen {
		return Message{}, false
	}
	body, ok := bytes.CutPrefix(datagram, []byte(magic))
	if !ok || int(body[1]) > maxText {
		return Message{}, false
	}
	return Message{Kind(body[0]), string(body[2:][:body[1]])}, true
}
