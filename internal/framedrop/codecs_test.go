package framedrop

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

const (
	ms         = time.Millisecond
	clipLength = 6 * time.Second

	x264  = "-c:v libx264 -preset veryfast -b:v 500k -g 25 -sc_threshold 0 "
	x265  = "-c:v libx265 -preset ultrafast -b:v 500k -x265-params log-level=error:pools=none:frame-threads=1:scenecut=0:keyint=25"
	mpeg2 = "-c:v mpeg2video -b:v 500k -g 24 "
)

var codings = map[string]string{
	"H.264 without B-frames":                 x264 + "-bf 0",
	"H.264 with a pyramid, in four slices":   x264 + "-x264-params b-adapt=0:bframes=3:b-pyramid=normal:ref=4:slices=4",
	"H.264 with open GOPs":                   x264 + "-x264-params b-adapt=0:bframes=3:b-pyramid=none:open-gop=1:keyint=24",
	"H.264 open, interlaced, in four slices": x264 + "-flags +ildct -x264-params b-adapt=0:b-pyramid=none:open-gop=1:keyint=30:slices=4:cqm=jvt",
	"HEVC with open GOPs":                    x265 + ":open-gop=1:keyint=24",
	"HEVC closed, in temporal layers":        x265 + ":temporal-layers=1:open-gop=0",
	"MPEG-2 with open GOPs":                  mpeg2 + "-bf 2",
	"MPEG-2 with closed GOPs":                mpeg2 + "-bf 2 -flags +cgop -sc_threshold 1000000000",
}

func clip(t *testing.T, args string) []byte { return mpegtstest.Encode(t, "192x128", clipLength, args) }

// carry sends datagrams through a sender's queue at a share of their mean rate, and
// through a receiver's. It returns what is played, and the longest wait at the sender.
func carry(sender *Queue, in []mpegtstest.Datagram, share float64) (out []byte, longest time.Duration) {
	var size int
	for _, d := range in {
		size += len(d.Data)
	}
	b := Budget{Safe: 500 * ms, Risky: 650 * ms, Rate: ccid.RateOf(share*float64(size), clipLength)}
	var receiver Queue
	for now, freeAt := ccid.Time(in[0].At), ccid.Time(0); len(in) > 0 || sender.Len() > 0; now = now.Add(ms) {
		for ; len(in) > 0 && ccid.Time(in[0].At) <= now; in = in[1:] {
			sender.Push(now, in[0].Data)
		}
		for freeAt <= now && sender.ReadyAt() <= now {
			d, ok := sender.Send(now, b)
			if !ok {
				continue
			}
			if d.AfterCut {
				receiver.Break()
			}
			if d.Tables != nil {
				receiver.Push(d.Entered, d.Tables)
			}
			receiver.Push(d.Entered, d.Data)
			freeAt, longest = max(freeAt, now.Add(-ms)).Add(b.Rate.TimeFor(float64(len(d.Data)))), max(longest, now.Sub(d.Entered))
		}
	}
	for receiver.Len() > 0 {
		d, _ := receiver.Play()
		out = append(out, d.Data...)
	}
	return out, longest
}

// rest returns the packets that are not video, and the clock readings (H.222.0 2.4.3.4).
func rest(stream []byte) (packets, clock []byte) {
	for p := range slices.Chunk(stream, mpegts.PacketSize) {
		if mpegts.Packet(p).PID() != mpegtstest.VideoPID {
			packets = append(packets, p...)
		} else if p[3]&0x20 != 0 && p[4] >= 7 && p[5]&0x10 != 0 {
			clock = append(clock, p[6:12]...)
		}
	}
	return packets, clock
}

// harmless is what ffmpeg says when the key frame of an open GOP releases a picture that was dropped.
var harmless = regexp.MustCompile(`.*(mmco: unref short failure|Last message repeated).*`)

func wantExact(t *testing.T, out []byte, original mpegtstest.Decoded) (pictures int) {
	t.Helper()
	got := mpegtstest.Decode(t, out)
	sent := mpegtstest.CountPictures(out)
	if n := got.Damaged(original); n > 0 || strings.TrimSpace(harmless.ReplaceAllString(got.Complaints, "")) != "" || len(got.Pictures) != sent {
		t.Errorf("%d pictures passed, %d were decoded, and %d of those are damaged:\n%s", sent, len(got.Pictures), n, got.Complaints)
	}
	return len(got.Pictures)
}

func TestPicturesThatRemainDecodeExactly(t *testing.T) {
	for name, args := range codings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			stream := clip(t, args)
			in, original := mpegtstest.Live(stream), mpegtstest.Decode(t, stream)
			if out, _ := carry(new(Queue), in, 3); !bytes.Equal(out, stream) {
				t.Error("a wide path changed the stream")
			}
			for _, share := range []float64{0.8, 0.6, 0.4} {
				var q Queue
				out, longest := carry(&q, in, share)
				pictures := wantExact(t, out, original)
				t.Logf("at %v of its rate: %d pictures, longest wait %v", share, pictures, longest)
				if all := len(original.Pictures); pictures+int(q.Stats.Pictures) != all || pictures == all {
					t.Errorf("at %v of its rate, %d of %d pictures passed and %d were counted as dropped", share, pictures, all, q.Stats.Pictures)
				}
				if used := float64(len(out)) / (share * float64(len(stream))); used < 0.75 {
					t.Errorf("at %v of its rate, what was played is only %.2f of what the path takes", share, used)
				}
				packets, clock := rest(out)
				if wantPackets, wantClock := rest(stream); !bytes.Equal(packets, wantPackets) || !bytes.Equal(clock, wantClock) {
					t.Errorf("at %v of its rate, sound, tables or clock readings are missing", share)
				}
			}
			wantCleanJoin(t, in, len(in)/4, original)
		})
	}
}

// join returns the queue of a viewer that has missed some datagrams.
func join(missed []mpegtstest.Datagram) *Queue {
	var h History
	for _, d := range missed {
		h.Observe(ccid.Time(d.At), d.Data)
	}
	q := new(Queue)
	q.Join(&h, 0)
	return q
}

func wantCleanJoin(t *testing.T, in []mpegtstest.Datagram, skip int, original mpegtstest.Decoded) {
	t.Helper()
	q := join(in[:skip])
	out, _ := carry(q, in[skip:], 3)
	pid := func(n int) mpegts.PID { return mpegts.Packet(out[n*mpegts.PacketSize:]).PID() }
	if pid(0) != 0 || pid(1) != 0x1000 || pid(2) != mpegtstest.VideoPID {
		t.Errorf("a late viewer starts with the PIDs %#x, %#x and %#x", pid(0), pid(1), pid(2))
	}
	// It waits for at most a group of pictures, and three lead the key frame of an open one.
	least := int((clipLength-in[skip].At)/mpegtstest.FrameTime) - 25 - 3
	if pictures := wantExact(t, out, original); pictures < least || q.Stats.Pictures > 0 {
		t.Errorf("a late viewer got %d pictures, want %d; %+v", pictures, least, q.Stats)
	}
}

// In a pyramid, one of the B-frames that lead the key frame of an open GOP is a reference, and has to be kept.
func TestOpenH264PyramidIsExactButForOneLeadingPictureAfterAGap(t *testing.T) {
	t.Parallel()
	const keyInterval, leadsBy = 24, 2
	stream := clip(t, x264+"-x264-params b-adapt=0:bframes=3:b-pyramid=normal:open-gop=1:ref=3:keyint=24")
	in, original := mpegtstest.Live(stream), mpegtstest.Decode(t, stream)
	for _, share := range []float64{0.7, 0.6, 0.5} {
		out, _ := carry(new(Queue), in, share)
		got := mpegtstest.Decode(t, out)
		if sent := mpegtstest.CountPictures(out); len(got.Pictures) != sent {
			t.Errorf("at %v of its rate, %d pictures passed and %d were decoded", share, sent, len(got.Pictures))
		}
		for _, picture := range got.Pictures {
			shownAt, _, _ := strings.Cut(picture, " ")
			n := slices.IndexFunc(original.Pictures, func(p string) bool { return strings.HasPrefix(p, shownAt+" ") })
			if n < 0 || picture != original.Pictures[n] && (n+leadsBy)%keyInterval != 0 {
				t.Errorf("at %v of its rate, picture %d is damaged", share, n)
			}
		}
	}
}

func TestStreamWithoutKeyFramesIsDroppedByAge(t *testing.T) {
	t.Parallel()
	scrambled := clip(t, mpeg2)
	for p := range slices.Chunk(scrambled, mpegts.PacketSize) {
		if mpegts.Packet(p).PID() == mpegtstest.VideoPID {
			p[3] |= 0x80
		}
	}
	for name, stream := range map[string][]byte{
		"intra refresh": clip(t, x264+"-bf 0 -x264-params intra-refresh=1"),
		"another codec": clip(t, "-c:v mpeg4 -b:v 500k"),
		"scrambled":     scrambled,
	} {
		in := mpegtstest.Live(stream)
		// The first picture of a refreshing stream is a key frame, so the viewer comes after its first refresh.
		missed, in := in[:len(in)/3], in[len(in)/3:]
		var whole []byte
		for _, d := range in {
			whole = append(whole, d.Data...)
		}
		if out, _ := carry(join(missed), in, 3); !bytes.HasSuffix(out, whole) || len(out) != len(whole)+2*mpegts.PacketSize {
			t.Errorf("%s: a late viewer got %d bytes, want the PAT, the PMT and all %d that followed", name, len(out), len(whole))
		}
		q := join(missed)
		if _, longest := carry(q, in, 0.5); q.Stats.Pictures > 0 || q.Stats.Datagrams == 0 || longest > 651*ms {
			t.Errorf("%s: %+v, and the longest wait is %v", name, q.Stats, longest)
		}
	}
}

func TestPaddingIsDroppedBeforeAnyReferencePicture(t *testing.T) {
	t.Parallel()
	stream := clip(t, x264+"-bf 0 -muxrate 1500k")
	var in []mpegtstest.Datagram
	for data := range slices.Chunk(stream, 7*mpegts.PacketSize) {
		in = append(in, mpegtstest.Datagram{At: ccid.Rate(1500e3 / 8).TimeFor(float64(len(in) * 1316)), Data: data})
	}
	var q Queue
	out, _ := carry(&q, in, 0.6)
	if pictures := wantExact(t, out, mpegtstest.Decode(t, stream)); pictures != 150 || len(out) >= len(stream) {
		t.Errorf("%d pictures in %d of %d bytes; %+v", pictures, len(out), len(stream), q.Stats)
	}
}

func TestViewerThatIsThereFromTheStartGetsEveryByteUnlessTheSourceStartsMidway(t *testing.T) {
	t.Parallel()
	stream := clip(t, x264)
	in := mpegtstest.Live(stream)
	if out, _ := carry(join(nil), in, 3); !bytes.Equal(out, stream) {
		t.Errorf("got %d bytes of %d", len(out), len(stream))
	}
	out, _ := carry(join(nil), in[len(in)/4:], 3)
	if pictures := wantExact(t, out, mpegtstest.Decode(t, stream)); pictures != 100 {
		t.Errorf("from a source that starts in the second of six GOPs, %d pictures came", pictures)
	}
}
