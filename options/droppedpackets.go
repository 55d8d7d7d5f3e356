package options

const (
	dropCountLen  = 3
	maxDropCounts = 84 // in one option
)

// ParseDroppedPackets appends the Drop Counts in a Dropped Packets option's data
// to dst (RFC 5622 8.7). Each is the number of packets lost or marked in one loss
// interval, in the order of the Loss Intervals option.
func ParseDroppedPackets(dst []int64, data []byte) ([]int64, error) {
	if len(data) == 0 || len(data)%dropCountLen != 0 {
		return dst, ErrInvalid
	}
	for ; len(data) > 0; data = data[dropCountLen:] {
		dst = append(dst, uint24(data))
	}
	return dst, nil
}

// AppendDroppedPackets writes counts at the end of b, in as many options as they
// need. A count saturates where a Loss Length does, which it may not exceed.
func AppendDroppedPackets(b []byte, counts []int64) []byte {
	for i, count := range counts {
		if i%maxDropCounts == 0 {
			n := min(len(counts)-i, maxDropCounts)
			b = append(b, byte(TypeDroppedPackets), byte(2+n*dropCountLen))
		}
		b = appendUint(b, clamp(count, maxLossLength), dropCountLen)
	}
	return b
}
