package demo

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// sample is what has been measured of a stream since it began.
type sample struct {
	bytes, arrived, lost uint64
	rtt                  time.Duration
}

func (s sample) lossPercent() float64 {
	return 100 * float64(s.lost) / float64(max(s.lost+s.arrived, 1))
}

// frame is both streams at one moment.
type frame struct {
	at      time.Duration
	streams [2]sample
}

// rateSince returns the rate that stream i delivered between two frames.
func (f frame) rateSince(earlier frame, i int) units.BitRate {
	return units.RateOf(f.streams[i].bytes-earlier.streams[i].bytes, f.at-earlier.at)
}

const (
	framesPerSecond = int(time.Second / tick)
	maxWidth        = 76
	chartRows       = 3
	// history is the most frames kept; a longer run's chart scrolls.
	history = maxWidth
	// warmUp is left out of the result and the charts' scale, since slow start overshoots whatever the weight.
	warmUp = 3 * time.Second
)

// display writes the demo: a chart that is redrawn on a terminal, or else a line a second.
type display struct {
	w      io.Writer
	cfg    Config
	names  [2]string
	colour bool
	frames []frame
	warm   frame // the one at the end of the warm-up
	count  int
	drawn  int // the lines that the next drawing replaces
}

func newDisplay(w io.Writer, cfg Config) *display {
	d := &display{w: w, cfg: cfg, names: [2]string{"TFRC", fmt.Sprintf("MulTFRC N=%g", cfg.Weight)}, frames: []frame{{}}}
	d.colour = d.live() && os.Getenv("NO_COLOR") == ""
	return d
}

func (d *display) live() bool { return d.cfg.Width != nil && d.cfg.Width() > 0 }

func (d *display) width() int {
	if !d.live() {
		return maxWidth
	}
	return min(max(d.cfg.Width()-1, 1), maxWidth)
}

func (d *display) print(lines ...string) error {
	_, err := io.WriteString(d.w, strings.Join(lines, "\n")+"\n")
	return err
}

func (d *display) introduce() error {
	text := wrap(fmt.Sprintf("Two DCCP connections stream %s, each as fast as its congestion control allows. "+
		"Both cross real loopback sockets and a link with %g%% loss and a %d ms round trip. "+
		"TFRC aims at the rate of one TCP flow, and MulTFRC at %g times that.",
		cmp.Or(d.cfg.Name, "generated data"), 100*linkLoss, linkRTT.Milliseconds(), d.cfg.Weight), d.width())
	if d.live() {
		return d.print(text, "")
	}
	return d.print(text, "", fmt.Sprintf("%6s %15s %15s", "time", d.names[0], d.names[1]))
}

func (d *display) update(f frame) error {
	d.frames = append(d.frames[max(0, len(d.frames)-history):], f)
	d.count++
	if d.warm.at < warmUp {
		d.warm = f
	}
	secondAgo := d.frames[max(0, len(d.frames)-1-framesPerSecond)]
	if d.live() {
		return d.draw(f, secondAgo)
	}
	if d.count%framesPerSecond != 0 {
		return nil
	}
	return d.print(fmt.Sprintf("%4.0f s %15v %15v", f.at.Seconds(), f.rateSince(secondAgo, 0), f.rateSince(secondAgo, 1)))
}

func (d *display) draw(now, secondAgo frame) error {
	width := d.width()
	shown := d.frames[max(0, len(d.frames)-1-width):]
	var rates [2][]float64
	top := 1.0
	for i := range rates {
		for j, f := range shown[1:] {
			rates[i] = append(rates[i], float64(f.rateSince(shown[j], i)))
			if f.at > warmUp || now.at < 2*warmUp {
				top = max(top, rates[i][j])
			}
		}
	}
	var lines []string
	for i, s := range now.streams {
		lines = append(lines, d.paint("1", fit(width, fmt.Sprintf("%-12s %11v", d.names[i], now.rateSince(secondAgo, i)),
			fmt.Sprintf("   lost %.1f%%", s.lossPercent()), "   round trip "+units.Duration(s.rtt))))
		for _, row := range chart(rates[i], top) {
			lines = append(lines, d.paint([]string{"36", "35"}[i], row))
		}
		lines = append(lines, "")
	}
	lines = append(lines, d.paint("2", fit(width, fmt.Sprintf("%.0f of %.0f s", now.at.Seconds(), d.cfg.Duration.Seconds()),
		fmt.Sprintf("; the top of each chart is %v", units.BitRate(top)))))

	// Return to the top of the last drawing, and erase each line's old tail.
	for i := range lines {
		lines[i] += "\x1b[K"
	}
	if d.drawn > 0 {
		lines[0] = fmt.Sprintf("\r\x1b[%dA%s", d.drawn, lines[0])
	}
	d.drawn = len(lines)
	return d.print(lines...)
}

func (d *display) conclude(live [2]liveResult) error {
	last, from, method := d.frames[len(d.frames)-1], frame{}, ""
	if last.at >= 2*warmUp {
		from, method = d.warm, fmt.Sprintf("The mean rates and the live figures leave out the first %.0f s. ", warmUp.Seconds())
	}
	rates := [2]units.BitRate{last.rateSince(from, 0), last.rateSince(from, 1)}
	if rates[0] == 0 || rates[1] == 0 {
		return d.print("", wrap("It ended too soon to measure anything.", d.width()))
	}
	row := func(name, rate, loss, size, rtt string) string {
		return fit(d.width(), fmt.Sprintf("%-14s %11s", name, rate), fmt.Sprintf(" %7s", loss), fmt.Sprintf(" %11s", size), fmt.Sprintf(" %12s", rtt))
	}
	lines := []string{"", d.paint("2", row("", "mean rate", "lost", "delivered", "round trip"))}
	for i, s := range last.streams {
		lines = append(lines, row(d.names[i], rates[i].String(), fmt.Sprintf("%.2f%%", s.lossPercent()), units.Bytes(s.bytes), units.Duration(s.rtt)))
	}
	lines = append(lines, "", d.paint("1", wrap(fmt.Sprintf("MulTFRC got %.2f times TFRC's rate, with a weight of %g.", rates[1]/rates[0], d.cfg.Weight), d.width())),
		wrap(fmt.Sprintf("All %d datagrams that arrived were intact.", last.streams[0].arrived+last.streams[1].arrived), d.width()))
	lines = append(lines, d.describeLive(live)...)
	return d.print(append(lines, "", wrap(method+"Loss is random, so runs differ. To stream between two hosts, see dccpcat --help.", d.width()))...)
}

// paint gives text an ANSI style.
func (d *display) paint(style, text string) string {
	if !d.colour {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

// chart returns the rows of a column chart, from the top down.
func chart(values []float64, top float64) []string {
	blocks := []rune(" ▁▂▃▄▅▆▇█")
	rows := make([]string, chartRows)
	for r := range rows {
		for _, v := range values {
			eighths := int(math.Ceil(v/top*chartRows*8)) - (chartRows-1-r)*8
			rows[r] += string(blocks[min(max(eighths, 0), 8)])
		}
	}
	return rows
}

// fit joins as many parts as the width has room for, and cuts the first if it must.
func fit(width int, first string, more ...string) string {
	line := []rune(first)
	for _, part := range more {
		if len(line)+len([]rune(part)) > width {
			break
		}
		line = append(line, []rune(part)...)
	}
	return string(line[:min(len(line), width)])
}

// wrap breaks text into lines between its words.
func wrap(text string, width int) string {
	var lines []string
	for _, word := range strings.Fields(text) {
		if n := len(lines) - 1; n >= 0 && len(lines[n])+1+len(word) <= width {
			lines[n] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}
