package mpegts

import "slices"

// orderFormat is what a sequence parameter set says of the slice header. If
// countBits is zero, the count is derived and not sent, or cannot be changed.
type orderFormat struct {
	planeBits, frameBits, countBits int
	hasFields                       bool
}

// maxZeroBits is the most that frame_num and the count may have together. In a longer run
// of zeros, a changed bit could make or undo an escape. A count that long seldom wraps.
const maxZeroBits = 16

// seekCount returns a reader at pic_order_cnt_lsb (H.264 7.3.3), or past the end of a slice that is too short.
func (f orderFormat) seekCount(slice []byte) bitReader {
	r := bitReader{b: slice, at: 8}
	for range 3 { // first_mb_in_slice, slice_type and pic_parameter_set_id
		r.golomb()
	}
	r.bits(f.planeBits + f.frameBits)
	if f.hasFields && r.flag() {
		r.flag()
	}
	if slice[0]&0x1f == h264IDR {
		r.golomb()
	}
	return r
}

// readOrderFormat reads a sequence parameter set (H.264 7.3.2.1.1).
func readOrderFormat(sps []byte) (f orderFormat) {
	r := bitReader{b: sps}
	profile := r.bits(8)
	r.bits(16) // the constraints and the level
	r.golomb() // seq_parameter_set_id
	if !slices.Contains([]int{66, 77, 88}, profile) {
		f.planeBits = skipHighProfileFields(&r)
	}
	f.frameBits = r.golomb() + 4
	if orderType := r.golomb(); orderType != 0 {
		return orderFormat{}
	}
	f.countBits = r.golomb() + 4
	r.golomb() // max_num_ref_frames
	r.flag()   // gaps_in_frame_num_value_allowed_flag
	r.golomb() // the width
	r.golomb() // the height
	f.hasFields = !r.flag()
	if r.overrun() || f.frameBits+f.countBits > maxZeroBits {
		return orderFormat{}
	}
	return f
}

// skipHighProfileFields returns the length of a slice's colour_plane_id.
func skipHighProfileFields(r *bitReader) (planeBits int) {
	const chroma444 = 3
	lists := 8
	if r.golomb() == chroma444 {
		lists, planeBits = 12, 2*r.bits(1)
	}
	r.golomb() // the bit depth of luma
	r.golomb() // and of chroma
	r.flag()   // qpprime_y_zero_transform_bypass_flag
	if !r.flag() {
		return planeBits
	}
	for list := range lists {
		size := 64
		if list < 6 {
			size = 16
		}
		// A scale of zero ends the list early (7.3.2.1.1.1).
		for scale := 8 * r.bits(1); scale != 0 && size > 0; size-- {
			scale = (scale + r.signedGolomb()) & 0xff
		}
	}
	return planeBits
}
