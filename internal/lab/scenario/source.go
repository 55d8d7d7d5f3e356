package scenario

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/video"
)

// Schedule says when a flow's application writes. The zero Schedule is always.
type Schedule struct {
	// On and Off take turns from the flow's start. With Random, they are the means of exponential times.
	On, Off time.Duration
	Random  bool
	// Pause and Resume are the ends of one break, as times of the run.
	Pause, Resume time.Duration
}

// readScheduleTerm reports whether the present term is one of a schedule's.
func (s *Schedule) readScheduleTerm(w *words) bool {
	switch w.term {
	case "on":
		s.On = w.duration(minStep, maxDuration)
	case "off":
		s.Off = w.duration(minStep, maxDuration)
	case "random":
		s.Random = true
	case "pause":
		s.Pause = w.duration(minStep, maxDuration)
	case "resume":
		s.Resume = w.duration(minStep, maxDuration)
	default:
		return false
	}
	return true
}

func (s *Schedule) checkSchedule(w *words) {
	w.allowOne("stop the flow for a time", "off", "pause")
	switch {
	case (s.On > 0) != (s.Off > 0) || s.Random && s.On == 0:
		w.failf("an on-off flow needs both times, as in on 2s off 5s")
	case (s.Pause > 0) != (s.Resume > 0) || s.Pause > 0 && s.Resume <= s.Pause:
		w.failf("a pause needs a later resume, as in pause 40s resume 60s")
	}
}

// readVideoTerm reports whether the present term is one of a video source's.
func readVideoTerm(c *video.Config, w *words) bool {
	const minFPS, maxFPS = 1, 240
	switch w.term {
	case "video":
	case "fps":
		c.FPS = w.number("30", minFPS, maxFPS)
	case "min-rate":
		c.MinRate = w.rate()
	case "lag":
		c.Lag = w.span(0, time.Minute)
	case "keyframes":
		c.KeyInterval = w.span(0, maxDuration)
	case "stale":
		c.Stale = w.span(0, time.Minute)
	default:
		return false
	}
	return true
}

// setVideo gives the flow its video source, if it asked for one. Its rate is then the encoder's highest.
func (g *Group) setVideo(c video.Config, w *words) {
	if !w.gave("video") {
		if slices.ContainsFunc(strings.Split(videoWords, ", "), w.gave) {
			w.failf("%s are for a video source; add the word video", videoWords)
		}
		return
	}
	c.MaxRate = cmp.Or(g.Rate, c.MaxRate)
	switch {
	case !g.Kind.DCCP():
		w.failf("a video source follows a CCID's target rate, which %s lacks", g.Kind)
	case g.Transfer > 0:
		w.failf("a video source has no end, so it takes no transfer; end it with stop")
	case c.MinRate > c.MaxRate && w.gave("min-rate"):
		w.failf("a min-rate of %v is above the rate of %v", c.MinRate, c.MaxRate)
	}
	c.MinRate = min(c.MinRate, c.MaxRate)
	g.Video = &c
}
