package mpegts

// Codec is a format of video. Zero is one that this package cannot read.
type Codec uint8

// The codecs that it can.
const (
	MPEG2 Codec = 1 + iota
	H264
	HEVC
)

// codecOf reads a stream type (H.222.0 table 2-34).
func codecOf(streamType byte) Codec {
	switch streamType {
	case 0x01, 0x02: // MPEG-1 has the same headers
		return MPEG2
	case 0x1b:
		return H264
	case 0x24:
		return HEVC
	}
	return 0
}

// Kind says what else depends on a picture.
type Kind uint8

const (
	// Unknown means that the picture's first header has not been found.
	Unknown Kind = iota
	// Disposable is a picture that no other depends on.
	Disposable
	// Reference is one that any later picture may depend on, up to the next Key.
	Reference
	// Refresh is a Reference that starts a gradual refresh, as streams do that have no key frames.
	Refresh
	// Key is a picture that decodes alone. Those that are shown after it depend on nothing before it.
	Key
)

// Scanner finds the Kind of each picture in a video stream. It reads only the first
// bytes after each start code, and stops at the first slice of a reference picture.
type Scanner struct {
	codec    Codec
	topLayer byte // HEVC's highest temporal sub-layer
	picture  pictureHeaders
	units    unitReader
}

// pictureHeaders is what has been read of one picture.
type pictureHeaders struct {
	kind Kind
	// parameters means that it carries settings which outlast it.
	parameters bool
	// entry is Key or Refresh, if a header before the first slice says so.
	entry Kind
}

// NewScanner returns a Scanner of a codec that Tables has listed.
func NewScanner(codec Codec) Scanner { return Scanner{codec: codec} }

// StartPicture forgets the picture so far.
func (s *Scanner) StartPicture() {
	s.picture = pictureHeaders{}
	s.units.reset()
}

// Scan takes in more of a picture, and returns its Kind. That rises from Disposable
// to Reference if the data turns out to hold a second picture which is one.
func (s *Scanner) Scan(b []byte) Kind {
	for b = s.units.skip(b); len(b) > 0 && s.picture.kind < Reference; b = s.units.skip(b[1:]) {
		switch s.units.read(b[0], s.codec != MPEG2) {
		case startCode:
			s.endUnit()
			s.units.begin()
		case gathered:
			if unit := s.units.unit(); len(unit) == unitHeaderLen && !s.codec.isSEI(unit[0]) {
				s.endUnit()
			}
		}
	}
	return s.picture.kind
}

func (s *Scanner) endUnit() {
	switch unit := s.units.unit(); {
	case len(unit) < unitHeaderLen:
	case s.codec == MPEG2:
		s.picture.readMPEG2(unit)
	case s.codec == H264:
		s.picture.readH264(unit)
	default:
		s.picture.readHEVC(unit, &s.topLayer)
	}
	s.units.end()
}

// found notes the header of a picture or slice.
func (h *pictureHeaders) found(kind Kind) {
	if kind == Disposable && h.parameters || kind > Reference && h.kind != Unknown {
		kind = Reference
	}
	h.kind = max(h.kind, kind)
}
