package mpegts

import "cmp"

// unitHeaderLen is how much of a unit says what it is, in each codec. Only
// supplemental enhancement information (SEI) has to be read further.
const unitHeaderLen = 3

// Start codes and picture types of MPEG-2 (H.262 tables 6-1, 6-2 and 6-12).
const (
	mpeg2Picture, mpeg2Sequence, mpeg2Extension = 0x00, 0xb3, 0xb5
	mpeg2QuantMatrices                          = 3
	mpeg2I, mpeg2B                              = 1, 3
)

func (h *pictureHeaders) readMPEG2(unit []byte) {
	switch pictureType := unit[2] >> 3 & 7; {
	case unit[0] == mpeg2Sequence:
		h.parameters, h.entry = true, Key
	case unit[0] == mpeg2Extension && unit[1]>>4 == mpeg2QuantMatrices:
		h.found(Reference) // they follow the picture's header, and stay in force
	case unit[0] != mpeg2Picture:
	case pictureType == mpeg2I:
		h.found(cmp.Or(h.entry, Reference))
	case pictureType == mpeg2B:
		h.found(Disposable)
	default:
		h.found(Reference)
	}
}

// Unit types of H.264 (table 7-1).
const (
	h264Slice, h264IDR        = 1, 5
	h264SEI, h264SPS, h264PPS = 6, 7, 8
)

func (h *pictureHeaders) readH264(unit []byte) {
	switch unitType, isReference := unit[0]&0x1f, unit[0]&0x60 != 0; {
	case unitType == h264SPS, unitType == h264PPS:
		h.parameters = true
	case unitType == h264SEI:
		// An open group of pictures starts at a recovery point that is reached at once, and exactly (D.2.8).
		const atOnceAndExact = 0xc0
		if first, ok := findRecoveryPoint(unit[1:]); ok && first&atOnceAndExact == atOnceAndExact {
			h.entry = Key
		} else if ok {
			h.entry = Refresh
		}
	case unitType < h264Slice || unitType > h264IDR:
	case unitType == h264IDR:
		h.found(Key)
	case isReference:
		h.found(cmp.Or(h.entry, Reference))
	default:
		h.found(Disposable)
	}
}

// Unit types of HEVC (H.265 table 7-1).
const (
	hevcFirstIRAP, hevcLastIRAP, hevcLastSlice = 16, 23, 31
	hevcVPS, hevcSPS, hevcPPS, hevcSEI         = 32, 33, 34, 39
)

func (h *pictureHeaders) readHEVC(unit []byte, topLayer *byte) {
	switch unitType, layer := unit[0]>>1&0x3f, unit[1]&7-1; {
	case unitType == hevcSPS:
		h.parameters, *topLayer = true, unit[2]>>1&7
	case unitType == hevcVPS, unitType == hevcPPS:
		h.parameters = true
	case unitType == hevcSEI:
		if _, ok := findRecoveryPoint(unit[2:]); ok {
			h.entry = Refresh
		}
	case unitType > hevcLastSlice:
	case unitType >= hevcFirstIRAP && unitType <= hevcLastIRAP:
		h.found(Key)
	case unitType < hevcFirstIRAP && unitType%2 == 0 && layer >= *topLayer:
		// An even type is no reference within its own sub-layer, but a higher one may use it.
		h.found(Disposable)
	default:
		h.found(cmp.Or(h.entry, Reference))
	}
}

// isSEI reports whether a unit that starts with this byte holds SEI messages.
func (c Codec) isSEI(first byte) bool {
	return c == H264 && first&0x1f == h264SEI || c == HEVC && first>>1&0x3f == hevcSEI
}

// findRecoveryPoint returns the first byte of that SEI message (H.264 7.3.2.3.1).
func findRecoveryPoint(messages []byte) (first byte, ok bool) {
	const recoveryPoint, longForm = 6, 0xff
	for len(messages) > 2 && messages[0] != longForm && messages[1] != longForm {
		if messages[0] == recoveryPoint {
			return messages[2], true
		}
		messages = messages[min(2+int(messages[1]), len(messages)):]
	}
	return 0, false
}
