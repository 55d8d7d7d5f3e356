package mpegtstest

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	packetSize = 188
	// VideoPID is where ffmpeg puts its first stream.
	VideoPID = 0x100
)

// ffmpeg skips the test if there is no such program, unless DCCP_TEST_STRICT is 1.
func ffmpeg(t testing.TB, input []byte, args string) (output []byte, complaints string) {
	t.Helper()
	if _, err := exec.LookPath("ffmpeg"); err != nil && os.Getenv("DCCP_TEST_STRICT") != "1" {
		t.Skip("ffmpeg is missing; install the Debian package ffmpeg")
	}
	var stderr bytes.Buffer
	cmd := exec.Command("ffmpeg", strings.Fields("-hide_banner "+args)...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return output, stderr.String()
}

// Encode has ffmpeg make a stream of AAC sound and 25 noisy pictures a second. The
// arguments choose the video's codec.
func Encode(t testing.TB, size string, length time.Duration, args string) []byte {
	t.Helper()
	seconds := strings.TrimSuffix(length.String(), "s")
	stream, _ := ffmpeg(t, nil, "-v error -f lavfi -i testsrc2=rate=25:size="+size+",noise=alls=12:allf=t -f lavfi -i sine "+
		"-map 0 -map 1 -t "+seconds+" -threads 1 -c:a aac -b:a 96k "+args+" -f mpegts -")
	return stream
}

// Decoded is what ffmpeg makes of a stream.
type Decoded struct {
	// Pictures has the time and checksum of each decoded picture, and Sound of each coded frame.
	Pictures, Sound []string
	// Complaints is its warnings and errors.
	Complaints string
}

// Decode has ffmpeg decode a stream's first video and list its sound.
func Decode(t testing.TB, stream []byte) (d Decoded) {
	t.Helper()
	out, complaints := ffmpeg(t, stream, "-v warning -max_error_rate 1 -threads 1 -copyts -f mpegts -i - -map 0:v:0 -map 0:a:0? -c:a copy -fps_mode passthrough -enc_time_base:v 1:25 -f framemd5 -")
	d.Complaints = complaints
	for line := range strings.Lines(string(out)) {
		const index, pts, checksum = 0, 2, 5
		switch fields := strings.Fields(strings.ReplaceAll(line, ",", " ")); fields[index] {
		case "0":
			d.Pictures = append(d.Pictures, fields[pts]+" "+fields[checksum])
		case "1":
			d.Sound = append(d.Sound, fields[checksum])
		}
	}
	return d
}

// Damaged returns how many pictures differ from the original's of the same time.
func (d Decoded) Damaged(original Decoded) (n int) {
	for _, picture := range d.Pictures {
		if !slices.Contains(original.Pictures, picture) {
			n++
		}
	}
	return n
}

// Datagram is up to seven packets of a stream, and when a live source would write them.
type Datagram struct {
	At   time.Duration
	Data []byte
}

// Live cuts up a stream from Encode as a source does that writes a picture at a time.
// Each datagram is full, so that most pictures start in the middle of one.
func Live(stream []byte) (datagrams []Datagram) {
	pictures := 0
	for data := range slices.Chunk(stream, 7*packetSize) {
		pictures += CountPictures(data)
		datagrams = append(datagrams, Datagram{time.Duration(max(pictures-1, 0)) * FrameTime, data})
	}
	return datagrams
}

// CountPictures returns how many PES packets start on VideoPID.
func CountPictures(stream []byte) (n int) {
	for p := range slices.Chunk(stream, packetSize) {
		if p[1] == 0x40|VideoPID>>8 && p[2] == VideoPID&0xff {
			n++
		}
	}
	return n
}
