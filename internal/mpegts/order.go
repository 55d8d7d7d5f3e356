package mpegts

// OrderKeeper keeps the pictures of an H.264 stream in order across a gap.
//
// A slice has only the low bits of its picture order count, and a decoder takes the count
// that is nearest to the last reference picture's (H.264 8.2.1.1). Unless a gap ends at an
// IDR picture, it can so read as a step back, and pictures are then shown out of order or
// predicted from the wrong ones. Adding some quarters of the count's range, in every slice
// until the next IDR picture, makes it a step forward. Decoding uses only the differences.
type OrderKeeper struct {
	units  unitReader
	format orderFormat

	quarters int // that are added
	last     int // the count of the last reference picture, as it left
	hasLast  bool

	// Of the present picture:
	afterGap bool // its first slice decides on quarters
	change   int  // the top two bits of its count that are inverted, if decided
	decided  bool
	done     bool
}

// StartPicture is called for each picture that is kept. afterGap means that a reference
// picture before it was not, and that this one is a Key.
func (k *OrderKeeper) StartPicture(afterGap bool) {
	k.units.reset()
	k.afterGap, k.decided, k.done = afterGap && k.hasLast, false, false
}

// bitPlace is where a bit lies. The zero bitPlace is in no data that is at hand.
type bitPlace struct {
	in   *byte
	mask byte
}

// Rewrite takes in more of the picture, and changes it in place if need be.
func (k *OrderKeeper) Rewrite(b []byte) {
	var top [2]bitPlace // of the slice's count, until they have been changed
	for b = k.units.skip(b); len(b) > 0 && !k.done; b = k.units.skip(b[1:]) {
		switch step, unit := k.units.read(b[0], true), k.units.unit(); {
		case step == startCode:
			if len(unit) > 0 && unit[0]&0x1f == h264SPS {
				k.format = readOrderFormat(unit[1:])
			}
			k.units.begin()
			top = [2]bitPlace{}
		case step != gathered || unit[0]&0x1f == h264SPS:
		case unit[0]&0x1f == h264Slice || unit[0]&0x1f == h264IDR:
			k.readSlice(unit, &b[0], &top)
		default:
			k.units.end()
		}
	}
}

// readSlice looks at as much of a slice's header as has come. newest is its last byte, in place.
func (k *OrderKeeper) readSlice(slice []byte, newest *byte, top *[2]bitPlace) {
	bits := k.format.countBits
	if bits == 0 {
		k.quarters, k.hasLast, k.done = 0, false, true
		return
	}
	if slice[0]&0x1f == h264IDR {
		k.quarters, k.afterGap, k.hasLast = 0, false, false
	}
	r := k.format.seekCount(slice)
	for i := range top {
		if at := r.at + i; at/8 == len(slice)-1 {
			top[i] = bitPlace{newest, 0x80 >> (at % 8)}
		}
	}
	high, hasHigh := r.bits(2), !r.overrun()
	count, whole := high<<(bits-2)|r.bits(bits-2), !r.overrun()
	if k.afterGap && whole && top[0].in != nil {
		k.stepForward(count)
	}
	if !k.decided && (whole || hasHigh && !k.afterGap) {
		k.change, k.decided, k.afterGap = (high+k.quarters)&3^high, true, false
	}
	if !k.decided {
		return
	}
	for i, place := range top {
		if place.in != nil && k.change&(2>>i) != 0 {
			*place.in ^= place.mask
		}
	}
	*top = [2]bitPlace{}
	if whole {
		k.endSlice(count^k.change<<(bits-2), slice[0]&0x60 != 0)
	}
}

// stepForward chooses what to add, so that count is from a quarter to a half of the range
// ahead. That is past every picture that a decoder holds, or makes up for those that are missing.
func (k *OrderKeeper) stepForward(count int) {
	quartersAhead := (count - k.last - 1) >> (k.format.countBits - 2)
	k.quarters = (1 - quartersAhead) & 3
}

func (k *OrderKeeper) endSlice(count int, isReference bool) {
	if isReference {
		k.last, k.hasLast = count, true
	}
	k.done = k.change == 0
	k.units.end()
}
