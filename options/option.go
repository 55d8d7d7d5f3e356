// Package options encodes and decodes DCCP's options: those of RFC 4340, of
// CCID 3 (RFC 4342, RFC 6323), of CCID 4 (RFC 5622) and of MulTFRC.
//
// [Parse] splits a header's options area. Each kind of option then has a Parse
// function for its data and an Append function or method that writes the whole
// option. None of them allocates, given room to append.
package options

import (
	"errors"
	"strconv"
)

// MaxDataLen is the most data that one option holds.
const MaxDataLen = 253

// ErrInvalid reports an option whose length or value its type does not allow.
var ErrInvalid = errors.New("options: invalid length or value")

var errMandatory = errors.New("options: Mandatory is last, or is followed by Mandatory")

// Type is an option's type. From 128 to 191 it goes from a CCID's sender to its
// receiver, from 192 up the other way, and means what that CCID says.
type Type uint8

// The options of RFC 4340 5.8.
const (
	TypePadding       Type = 0
	TypeMandatory     Type = 1
	TypeSlowReceiver  Type = 2
	TypeChangeL       Type = 32
	TypeConfirmL      Type = 33
	TypeChangeR       Type = 34
	TypeConfirmR      Type = 35
	TypeInitCookie    Type = 36
	TypeNDPCount      Type = 37
	TypeAckVector0    Type = 38
	TypeAckVector1    Type = 39
	TypeDataDropped   Type = 40
	TypeTimestamp     Type = 41
	TypeTimestampEcho Type = 42
	TypeElapsedTime   Type = 43
	TypeDataChecksum  Type = 44
)

// The options of CCID 3, CCID 4 and MulTFRC.
const (
	TypeRTTEstimate    Type = 128 // RFC 6323
	TypeLossEventRate  Type = 192
	TypeLossIntervals  Type = 193
	TypeReceiveRate    Type = 194
	TypeDroppedPackets Type = 195 // CCID 4 only
	TypeLossesPerEvent Type = 248 // MulTFRC's j; from the experimental range
)

var typeNames = map[Type]string{
	TypePadding: "Padding", TypeMandatory: "Mandatory", TypeSlowReceiver: "Slow Receiver",
	TypeChangeL: "Change L", TypeConfirmL: "Confirm L", TypeChangeR: "Change R", TypeConfirmR: "Confirm R",
	TypeInitCookie: "Init Cookie", TypeNDPCount: "NDP Count",
	TypeAckVector0: "Ack Vector [Nonce 0]", TypeAckVector1: "Ack Vector [Nonce 1]",
	TypeDataDropped: "Data Dropped", TypeTimestamp: "Timestamp", TypeTimestampEcho: "Timestamp Echo",
	TypeElapsedTime: "Elapsed Time", TypeDataChecksum: "Data Checksum",
}

// String returns the type's name, or its number where the meaning depends on the CCID.
func (t Type) String() string {
	if name, ok := typeNames[t]; ok {
		return name
	}
	return "option " + strconv.Itoa(int(t))
}

// singleByte reports whether options of this type have neither length nor data.
func (t Type) singleByte() bool { return t < 32 }

// Option is one option, with its data undecoded.
type Option struct {
	Type Type
	// Mandatory means that a Mandatory option came just before this one: a
	// receiver that cannot process it must reset the connection.
	Mandatory bool
	// Data is what follows the type and length bytes.
	Data []byte
}

// Parse appends the options in a header's options area to dst; their Data point
// into area. Padding is left out, and Mandatory becomes a field of the option
// that follows it. An impossible length ends the list, which is no error
// (RFC 4340 5.8). A Mandatory with nothing to apply to is one (5.8.2), but the
// rest of the area is still parsed, because Data packets must ignore the fault.
func Parse(dst []Option, area []byte) ([]Option, error) {
	var err error
	mandatory := false
	for len(area) > 0 {
		o, n := Option{Type: Type(area[0]), Mandatory: mandatory}, 1
		if !o.Type.singleByte() {
			if len(area) < 2 || area[1] < 2 || int(area[1]) > len(area) {
				break
			}
			n = int(area[1])
			o.Data = area[2:n:n]
		}
		area = area[n:]
		mandatory = o.Type == TypeMandatory
		switch {
		case mandatory && o.Mandatory:
			err = errMandatory
		case !mandatory && o.Type != TypePadding:
			dst = append(dst, o)
		}
	}
	if mandatory {
		err = errMandatory
	}
	return dst, err
}

// Append writes o at the end of b. Data beyond MaxDataLen continues in further
// options of the same type, which is how Ack Vector, Data Dropped and Init
// Cookie grow.
func (o Option) Append(b []byte) []byte {
	if o.Mandatory {
		b = append(b, byte(TypeMandatory))
	}
	if o.Type.singleByte() {
		return append(b, byte(o.Type))
	}
	for data := o.Data; ; {
		n := min(len(data), MaxDataLen)
		b = append(append(b, byte(o.Type), byte(2+n)), data[:n]...)
		if data = data[n:]; len(data) == 0 {
			return b
		}
	}
}

// appendUint writes the low size bytes of v, most significant first.
func appendUint(b []byte, v uint64, size int) []byte {
	for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
		b = append(b, byte(v>>shift))
	}
	return b
}

// appendNumber writes an option whose data is one number of size bytes.
func appendNumber(b []byte, t Type, v uint64, size int) []byte {
	return appendUint(append(b, byte(t), byte(2+size)), v, size)
}

// parseNumber reads data as one number of minSize to maxSize bytes.
func parseNumber(data []byte, minSize, maxSize int) (uint64, error) {
	if len(data) < minSize || len(data) > maxSize {
		return 0, ErrInvalid
	}
	var v uint64
	for _, c := range data {
		v = v<<8 | uint64(c)
	}
	return v, nil
}

// sizeOf is the fewest bytes, at least one, that hold v.
func sizeOf(v uint64) int {
	size := 1
	for ; v > 0xff; v >>= 8 {
		size++
	}
	return size
}
