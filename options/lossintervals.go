package options

const (
	lossIntervalLen  = 9
	maxLossIntervals = 28 // in one option
	maxSkipLength    = 3  // NDUPACK
	nonceEchoBit     = 1 << 23
	maxIntervalLen   = 1<<24 - 1
	maxLossLength    = nonceEchoBit - 1
)

func uint24(b []byte) int64 { return int64(b[0])<<16 | int64(b[1])<<8 | int64(b[2]) }

func clamp(n, limit int64) uint64 { return uint64(min(max(n, 0), limit)) }

// LossInterval is one entry of a Loss Intervals option (RFC 4342 8.6).
type LossInterval struct {
	// Lossy and Lossless are the lengths of its two parts, in sequence numbers.
	Lossy, Lossless int64
	// Data is its length in data packets, from which p is calculated.
	Data int64
	// NonceEcho belongs to the ECN nonce, which RFC 8311 retired.
	NonceEcho bool
}

// ParseLossIntervals appends the intervals in a Loss Intervals option's data to
// dst, newest first. skip is the number of packets, up to the Acknowledgement
// Number, that are in no interval yet.
func ParseLossIntervals(dst []LossInterval, data []byte) (intervals []LossInterval, skip int, err error) {
	if len(data) < 1+lossIntervalLen || (len(data)-1)%lossIntervalLen != 0 || data[0] > maxSkipLength {
		return dst, 0, ErrInvalid
	}
	for rest := data[1:]; len(rest) > 0; rest = rest[lossIntervalLen:] {
		lossy := uint24(rest[3:])
		dst = append(dst, LossInterval{
			Lossless:  uint24(rest),
			Lossy:     lossy &^ nonceEchoBit,
			NonceEcho: lossy&nonceEchoBit != 0,
			Data:      uint24(rest[6:]),
		})
	}
	return dst, int(data[0]), nil
}

// AppendLossIntervals writes intervals, newest first, at the end of b, in as
// many options as they need. skip and the lengths saturate.
func AppendLossIntervals(b []byte, intervals []LossInterval, skip int) []byte {
	for i, in := range intervals {
		if i%maxLossIntervals == 0 {
			n := min(len(intervals)-i, maxLossIntervals)
			b = append(b, byte(TypeLossIntervals), byte(3+n*lossIntervalLen), byte(clamp(int64(skip), maxSkipLength)))
			skip = 0
		}
		lossy := clamp(in.Lossy, maxLossLength)
		if in.NonceEcho {
			lossy |= nonceEchoBit
		}
		b = appendUint(b, clamp(in.Lossless, maxIntervalLen), 3)
		b = appendUint(b, lossy, 3)
		b = appendUint(b, clamp(in.Data, maxIntervalLen), 3)
	}
	return b
}
