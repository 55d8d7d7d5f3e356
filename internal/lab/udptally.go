package lab

// tallyWindow is how far behind the highest number a datagram may come, and still be told from a duplicate.
const tallyWindow = 1 << 17

// udpTally counts the numbered datagrams of a udp flow at its receiver.
type udpTally struct {
	bytes, received uint64
	// expected is one more than the highest number so far.
	expected uint64
	seen     [tallyWindow]bool
}

func (t *udpTally) add(number uint64, size int) {
	if number+tallyWindow <= t.expected {
		return
	}
	for n := t.expected; n <= number && n < t.expected+tallyWindow; n++ {
		t.seen[n%tallyWindow] = false
	}
	t.expected = max(t.expected, number+1)
	if !t.seen[number%tallyWindow] {
		t.seen[number%tallyWindow] = true
		t.bytes += uint64(size)
		t.received++
	}
}

func (t *udpTally) counts() Counts {
	return Counts{Bytes: t.bytes, Packets: t.received, Lost: int64(t.expected - t.received)}
}
