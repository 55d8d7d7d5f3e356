package command

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	// estimateAfter is how long the runs must have gone on for an estimate of the time left.
	estimateAfter = time.Second
	// Without a terminal, a line is written only of a long wait: first after logAfter, and then each time that has doubled.
	logAfter, longWait = 5 * time.Second, 30 * time.Second
)

// progress tells of slow steps, and of the runs: how many have ended, and the time left.
type progress struct {
	mu       sync.Mutex
	w        io.Writer
	terminal bool
	shown    int // the length of the line on the screen

	// began is when the runs got under way, and logged how long after that the last line was written.
	began  time.Time
	logged time.Duration
}

func newProgress(w io.Writer, quiet bool) *progress {
	if quiet {
		return &progress{w: io.Discard}
	}
	f, isFile := w.(*os.File)
	return &progress{w: w, terminal: isFile && term.IsTerminal(int(f.Fd()))}
}

func (p *progress) say(step string) {
	p.clear()
	fmt.Fprintln(p.w, "dccplab:", step)
}

func (p *progress) update(state lab.Progress) { p.updateAt(time.Now(), state) }

func (p *progress) updateAt(now time.Time, state lab.Progress) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if state.Part == 0 || p.began.IsZero() {
		p.began = now // a guest's boot is no measure of the runs
	}
	line := fmt.Sprintf("%d of %s", state.Done, units.Count(uint64(state.Runs), "run"))
	elapsed := now.Sub(p.began)
	var left time.Duration
	if elapsed >= estimateAfter {
		const year = 365 * 24 * time.Hour
		left = time.Duration(min(float64(elapsed)*(1-state.Part)/state.Part, float64(year)))
		line += fmt.Sprintf(", %.0f%%, about %s left", 100*state.Part, roughly(left))
	}
	if p.terminal {
		fmt.Fprintf(p.w, "\r%-*s", p.shown, line)
		p.shown = max(p.shown, len(line))
	} else if elapsed >= max(logAfter, 2*p.logged) && left >= longWait {
		fmt.Fprintln(p.w, "dccplab:", line)
		p.logged = elapsed
	}
}

func roughly(d time.Duration) string {
	switch {
	case d < 100*time.Second:
		return fmt.Sprintf("%.0f s", math.Ceil(d.Seconds()))
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

func (p *progress) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shown > 0 {
		fmt.Fprintf(p.w, "\r%*s\r", p.shown, "")
		p.shown = 0
	}
}
