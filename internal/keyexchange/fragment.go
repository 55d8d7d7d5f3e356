package keyexchange

import "encoding/binary"

const (
	// FragmentHeaderLen is the length of a Fragment without data.
	FragmentHeaderLen = 5
	// fragmentMark is a first byte that no sealed packet's data area has.
	fragmentMark = 0x80
)

// Fragment is the data area of a packet of the key exchange:
//
//	0x80 | received 2 | offset 2 | data
type Fragment struct {
	// Received is how many bytes its sender has of the other direction, with no gap.
	Received int
	// Offset is the place of Data in its own direction.
	Offset int
	Data   []byte
}

// ParseFragment decodes b, into which Data then points.
func ParseFragment(b []byte) (f Fragment, ok bool) {
	if len(b) < FragmentHeaderLen || b[0] != fragmentMark {
		return Fragment{}, false
	}
	return Fragment{int(binary.BigEndian.Uint16(b[1:])), int(binary.BigEndian.Uint16(b[3:])), b[FragmentHeaderLen:]}, true
}

// Append encodes f at the end of b.
func (f Fragment) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(append(b, fragmentMark), uint16(f.Received))
	return append(binary.BigEndian.AppendUint16(b, uint16(f.Offset)), f.Data...)
}

func (f Fragment) end() int { return f.Offset + len(f.Data) }
