package ccidlive

import (
	"encoding/binary"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
)

const optionArrival options.Type = 248

const (
	arrivalDataLen = 20
	// headerLen stands for a packet's headers in all counts of bytes, so that an empty datagram has a cost.
	headerLen = 44
)

// arrival is the CCID's only feedback: when one data packet came, and the receiver's totals
// at that moment. Every field wraps. Totals make the loss of feedback harmless.
type arrival struct {
	seq    uint32 // the low bits of the packet's sequence number
	micros uint32 // on the receiver's clock

	packets, bytes, marks uint32
}

func (a arrival) append(b []byte) []byte {
	b = append(b, byte(optionArrival), 2+arrivalDataLen)
	for _, field := range [...]uint32{a.seq, a.micros, a.packets, a.bytes, a.marks} {
		b = binary.BigEndian.AppendUint32(b, field)
	}
	return b
}

// parseArrival ignores further bytes, which a later version may add.
func parseArrival(data []byte) (arrival, error) {
	if len(data) < arrivalDataLen {
		return arrival{}, ccid.OptionError{Type: optionArrival}
	}
	field := func(i int) uint32 { return binary.BigEndian.Uint32(data[4*i:]) }
	return arrival{seq: field(0), micros: field(1), packets: field(2), bytes: field(3), marks: field(4)}, nil
}

// A data packet's CCVal asks for feedback at intervals of minInterval << CCVal.
const (
	minInterval = 16 * time.Microsecond
	maxCCVal    = 15
)

func intervalOf(ccval uint8) time.Duration { return minInterval << min(ccval, maxCCVal) }

// ccvalFor rounds an interval down.
func ccvalFor(interval time.Duration) (ccval uint8) {
	for ccval < maxCCVal && intervalOf(ccval+1) <= interval {
		ccval++
	}
	return ccval
}
