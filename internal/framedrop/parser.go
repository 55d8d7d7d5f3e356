package framedrop

import (
	"math"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
)

const (
	// maxKeyInterval is how long a key frame is waited for. x264 and x265 put
	// 250 pictures between two by default, which is over 10 s of film.
	maxKeyInterval = 12 * time.Second
	// maxSliceless is how many PES packets in a row may hold headers and no picture.
	maxSliceless = 2

	noKeyDue ccid.Time = math.MinInt64
)

// label says which picture a transport packet is part of.
type label struct {
	track  *track // nil unless it is video
	starts bool   // it is the first of the track's next picture
}

// parser finds the pictures in a stream of datagrams.
type parser struct {
	tables mpegts.Tables
	tracks []*track
}

// observe takes in the next transport packet.
func (s *parser) observe(now ccid.Time, p mpegts.Packet) label {
	for _, t := range s.tracks {
		if t.PID == p.PID() {
			return label{t, t.observe(now, p)}
		}
	}
	if s.tables.Observe(p) {
		s.listTracks(now)
	}
	return label{}
}

// observeOther takes in a datagram that is not whole transport packets. Parts of
// pictures may hide in it, so nothing is known of them until the next key frame.
func (s *parser) observeOther() {
	for _, t := range s.tracks {
		t.forgetKeys()
	}
}

func (s *parser) listTracks(now ccid.Time) {
	old := s.tracks
	s.tracks = nil
	for _, v := range s.tables.Videos() {
		if i := slices.IndexFunc(old, func(t *track) bool { return t.Video == v }); i >= 0 {
			s.tracks = append(s.tracks, old[i])
			continue
		}
		s.tracks = append(s.tracks, &track{Video: v, scanner: mpegts.NewScanner(v.Codec), keyDueBy: now.Add(maxKeyInterval)})
	}
}

// expectsKey reports whether it is worth waiting for a key frame.
func (s *parser) expectsKey(now ccid.Time) bool {
	return slices.ContainsFunc(s.tracks, func(t *track) bool { return now < t.keyDueBy })
}

// observe reports whether p starts a picture. A PES packet that has no time stamp
// of its own, such as a second field, counts as part of the picture before it.
func (t *track) observe(now ccid.Time, p mpegts.Packet) (starts bool) {
	shownAt, video, opens := p.PictureStart()
	if !opens {
		video = p.Payload()
	}
	if p.StartsUnit() {
		t.sliceless++
	}
	starts = t.pictures.Len() == 0 || opens && (t.newest().kind != mpegts.Unknown || t.sliceless > maxSliceless)
	if starts {
		t.startPicture(now, opens)
	}
	pic := t.newest()
	if opens {
		pic.shownAt = shownAt
	}
	pic.bytes += len(p)
	if pic.kind < mpegts.Reference {
		t.classify(now, pic, t.scanner.Scan(video))
	}
	if p.StartsUnit() && (len(video) == 0 && !opens || t.sliceless > maxSliceless) {
		t.forgetKeys() // the video is scrambled, or is not what the tables say
	}
	return starts
}

func (t *track) startPicture(now ccid.Time, fromItsStart bool) {
	pic := picture{entered: now, afterBreak: t.interrupted, keyExpected: now < t.keyDueBy}
	pic.droppable = pic.keyExpected && t.hasKeys
	if !fromItsStart {
		pic.kind = mpegts.Reference
	}
	t.pictures.Push(pic)
	t.scanner.StartPicture()
	t.interrupted = false
}

func (t *track) classify(now ccid.Time, pic *picture, kind mpegts.Kind) {
	pic.kind = kind
	switch kind {
	case mpegts.Unknown:
		return
	case mpegts.Key:
		t.hasKeys, t.keyDueBy = true, now.Add(maxKeyInterval)
		pic.keyExpected, pic.droppable = true, true
	case mpegts.Refresh:
		t.forgetKeys()
	}
	t.sliceless = 0
}

// forgetKeys has the track dropped by age alone, until it shows a key frame.
func (t *track) forgetKeys() {
	t.hasKeys, t.keyDueBy = false, noKeyDue
	if t.pictures.Len() > 0 {
		pic := t.newest()
		pic.kind, pic.keyExpected, pic.droppable = max(pic.kind, mpegts.Reference), false, false
	}
}
