//go:build linux

package integration

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/sim"
)

// The camera is a loop of raw frames, so that a picture can be compared with its original.
const (
	cameraWidth, cameraHeight = 640, 360
	cameraFPS, cameraFrames   = 30, 300
	cameraFrameTime           = time.Second / cameraFPS
	ticksPerFrame             = 90_000 / cameraFPS
)

// cameraFiles returns the frames' file names, as a pattern for printf. A zoom into a fractal has
// motion and fine detail, and the blur stands for a lens. The loop's end is a cut between scenes.
func cameraFiles(t testing.TB) string {
	t.Helper()
	ffmpeg := need(t, "ffmpeg", "ffmpeg")
	return makeOnce(t, "camera-%03d.raw", func(pattern string) *exec.Cmd {
		source := fmt.Sprintf("mandelbrot=size=%dx%d:rate=%d:maxiter=500:start_scale=0.3:end_scale=0.003:end_pts=%d,gblur=sigma=0.8",
			cameraWidth, cameraHeight, cameraFPS, cameraFrames)
		return exec.Command(ffmpeg, "-v", "error", "-f", "lavfi", "-i", source, "-frames:v", fmt.Sprint(cameraFrames),
			"-pix_fmt", "yuv420p", "-c:v", "rawvideo", "-start_number", "0", "-f", "image2", pattern)
	})
}

// A codedFrame is the packets of one picture of a transport stream, with the tables among them.
type codedFrame struct {
	pts   int64
	data  []byte
	times []time.Time
}

// presentationTime returns the PTS of the video frame that starts in a packet, if one does (ISO 13818-1 2.4.3).
func presentationTime(p []byte) (pts int64, ok bool) {
	starts, adapted, pes := p[1]&0x40 != 0, p[3]&0x20 != 0, p[4:]
	if adapted {
		pes = pes[min(1+int(pes[0]), len(pes)):]
	}
	if !starts || len(pes) < 14 || string(pes[:4]) != "\x00\x00\x01\xe0" {
		return 0, false
	}
	return int64(pes[9]&0x0e)<<29 | int64(pes[10])<<22 | int64(pes[11]>>1)<<15 | int64(pes[12])<<7 | int64(pes[13]>>1), true
}

// codedFrames cuts a tape where its frames start. What comes before the first belongs to that.
func codedFrames(recording *tape) []codedFrame {
	data, times := recording.recorded()
	frames, begun := []codedFrame{{}}, false
	for i, at := range times {
		p := data[i*mpegts.PacketSize:][:mpegts.PacketSize]
		if pts, ok := presentationTime(p); ok {
			if begun {
				frames = append(frames, codedFrame{})
			}
			frames[len(frames)-1].pts, begun = pts, true
		}
		f := &frames[len(frames)-1]
		f.data, f.times = append(f.data, p...), append(f.times, at)
	}
	return frames
}

// minFreeze is the least time without a new picture that counts as a freeze.
const minFreeze = 200 * time.Millisecond

// A screening is what a viewer saw of some of the camera's frames.
type screening struct {
	freezes int
	frozen  time.Duration
	// psnr has, in dB, how near the screen's brightness was to each frame's when that was due.
	psnr []float64
}

// screen plays what came of a stream, with each frame due so long after its capture. What comes later is
// dropped. The decoder conceals what is missing of a frame, and the last picture stays until there is another.
func screen(t testing.TB, sent, got *tape, delay time.Duration, from, to int) screening {
	t.Helper()
	made := codedFrames(sent)
	if len(made) < 2 {
		t.Fatal("the encoder made no stream")
	}
	numberOf := func(f codedFrame) int { return int(math.Round(float64(f.pts-made[0].pts) / ticksPerFrame)) }
	// The frame that was encoded soonest tells when the camera started.
	began := made[0].times[0]
	for _, f := range made {
		if at := f.times[0].Add(-time.Duration(numberOf(f)) * cameraFrameTime); at.Before(began) {
			began = at
		}
	}
	var inTime []byte
	for _, f := range codedFrames(got) {
		due := began.Add(time.Duration(numberOf(f))*cameraFrameTime + delay)
		packets, _ := slices.BinarySearchFunc(f.times, due, time.Time.Compare)
		inTime = append(inTime, f.data[:packets*mpegts.PacketSize]...)
	}
	shown, psnr := decode(t, inTime, made[0].pts, to)
	s := screening{psnr: psnr[from:to]}
	s.freezes, s.frozen = findFreezes(shown, from, to)
	return s
}

// findFreezes takes the rising numbers of the frames that were shown.
func findFreezes(shown []int, from, to int) (count int, total time.Duration) {
	last := from
	for _, number := range append(slices.Clone(shown), to) {
		number = min(max(number, last), to)
		if gap := time.Duration(number-last) * time.Second / cameraFPS; gap >= minFreeze {
			count, total = count+1, total+gap
		}
		last = number
	}
	return count, total
}

var (
	decodedFrame = regexp.MustCompile(` n: *\d+ pts: *(\d+) `)
	lumaError    = regexp.MustCompile(`mse_y:(\S+)`)
)

// decode returns the numbers of the frames that ffmpeg gets out of a stream, and the PSNR of the screen at each of the camera's.
func decode(t testing.TB, stream []byte, firstPTS int64, frames int) (shown []int, psnr []float64) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "seen.ts")
	must(t, os.WriteFile(file, stream, 0o600))
	// Both inputs are timed in frames. The filter pairs each original with the latest picture that is no later.
	graph := fmt.Sprintf("[0]trim=end_frame=%d[camera];[1]setpts=round((PTS-%d)/%d)*%[3]d,settb=1/%d,showinfo=checksum=0[seen];[camera][seen]psnr=stats_file=-",
		frames, firstPTS, ticksPerFrame, cameraFPS)
	var stats syncBuffer
	ffmpeg := command(t, need(t, "ffmpeg", "ffmpeg"), "-nostdin", "-nostats", "-copyts",
		"-f", "image2", "-loop", "1", "-framerate", fmt.Sprint(cameraFPS), "-video_size", fmt.Sprintf("%dx%d", cameraWidth, cameraHeight),
		"-pixel_format", "yuv420p", "-i", cameraFiles(t),
		"-max_error_rate", "1", "-threads", "1", "-f", "mpegts", "-i", file, "-filter_complex", graph, "-f", "null", "-")
	ffmpeg.Stdout = &stats
	succeed(5*time.Minute, ffmpeg.start(nil))
	for _, match := range decodedFrame.FindAllStringSubmatch(ffmpeg.stderr.String(), -1) {
		number, err := strconv.Atoi(match[1])
		must(t, err)
		shown = append(shown, number)
	}
	if len(shown) == 0 {
		t.Fatal("no picture came in time")
	}
	psnr = make([]float64, shown[0]) // the screen is blank until then
	for _, match := range lumaError.FindAllStringSubmatch(stats.String(), -1) {
		squaredError, err := strconv.ParseFloat(match[1], 64)
		must(t, err)
		psnr = append(psnr, 10*math.Log10(255*255/max(squaredError, 0.01)))
	}
	if len(psnr) < frames {
		t.Fatalf("ffmpeg compared %d frames, want %d", len(psnr), frames)
	}
	return shown, psnr
}

func (s screening) cells() []string {
	decibels := func(v float64) string { return fmt.Sprintf("%.1f dB", v) }
	return []string{fmt.Sprint(s.freezes), secondsCell(s.frozen.Seconds()), decibels(sim.Mean(s.psnr)), decibels(sim.Quantile(s.psnr, 0.1))}
}
