package mpegts

// bitReader reads the fields of an H.264 header. Past the end it reads zeros.
type bitReader struct {
	b  []byte
	at int // in bits
}

func (r *bitReader) overrun() bool { return r.at > 8*len(r.b) }

func (r *bitReader) bits(n int) (v int) {
	for range n {
		v <<= 1
		if r.at < 8*len(r.b) {
			v |= int(r.b[r.at/8] >> (7 - r.at%8) & 1)
		}
		r.at++
	}
	return v
}

func (r *bitReader) flag() bool { return r.bits(1) == 1 }

// golomb reads an unsigned Exp-Golomb code (H.264 9.1), of 24 bits at most.
func (r *bitReader) golomb() int {
	zeros := 0
	for !r.flag() && zeros < 24 {
		zeros++
	}
	return 1<<zeros - 1 + r.bits(zeros)
}

func (r *bitReader) signedGolomb() int {
	n := r.golomb()
	if n%2 == 0 {
		return -n / 2
	}
	return (n + 1) / 2
}
