package testnet

import (
	"context"
	"errors"
	"time"
)

const (
	// stopwatchPoll is short enough for the buffer that a user without root gets, at 100 Mbit/s.
	stopwatchPoll = 5 * time.Millisecond
	// maxOnTheirWay is more packets than netem and a queue can hold together.
	maxOnTheirWay = 1 << 18
)

// A Stopwatch times each TCP and UDP packet of IPv4 from one end of a path to the
// other, by the kernel's own timestamps. It only watches.
type Stopwatch struct {
	departures, arrivals *packetSocket
	// A lost packet never arrives, so departures are forgotten by generations.
	recent, older map[uint64]time.Time
}

// NewStopwatch starts to capture one direction. The caller calls Run, and Close.
func (p *Path) NewStopwatch(d Direction) (*Stopwatch, error) {
	from, to := p.Ends(d)
	w := &Stopwatch{recent: map[uint64]time.Time{}}
	err := from.Do(func() (err error) {
		w.departures, err = openCapture(from.Device)
		return err
	})
	if err != nil {
		return nil, err
	}
	err = to.Do(func() (err error) {
		w.arrivals, err = openCapture(to.Device)
		return err
	})
	if err != nil {
		return nil, errors.Join(err, w.departures.close())
	}
	return w, nil
}

// Run reports each packet that arrives until the context ends. It returns how many it was too slow to see.
func (w *Stopwatch) Run(ctx context.Context, passed func(Passage)) (missed int, err error) {
	tick := time.NewTicker(stopwatchPoll)
	defer tick.Stop()
	for ended := false; !ended && err == nil; {
		select {
		case <-tick.C:
		case <-ctx.Done():
			ended = true
		}
		err = w.collect(passed)
	}
	leaving, leavingErr := w.departures.missed()
	arriving, arrivingErr := w.arrivals.missed()
	return leaving + arriving, errors.Join(err, leavingErr, arrivingErr)
}

// collect reads the arrivals first, so that each has its departure when they are matched.
func (w *Stopwatch) collect(passed func(Passage)) error {
	type arrival struct {
		fingerprint uint64
		Passage
	}
	var arrived []arrival
	arrivalsErr := w.arrivals.drain(false, func(b []byte, at time.Time) {
		if p, ok := parseIPv4(b); ok {
			arrived = append(arrived, arrival{p.fingerprint(), Passage{To: p.destination(), Bytes: p.size(), Ended: at}})
		}
	})
	departuresErr := w.departures.drain(true, w.depart)
	for _, a := range arrived {
		left, known := w.recent[a.fingerprint]
		if !known {
			left, known = w.older[a.fingerprint]
		}
		if known {
			delete(w.recent, a.fingerprint)
			a.Took = a.Ended.Sub(left)
			passed(a.Passage)
		}
	}
	return errors.Join(arrivalsErr, departuresErr)
}

func (w *Stopwatch) depart(b []byte, at time.Time) {
	p, ok := parseIPv4(b)
	if !ok {
		return
	}
	if len(w.recent) == maxOnTheirWay {
		w.older, w.recent = w.recent, map[uint64]time.Time{}
	}
	w.recent[p.fingerprint()] = at
}

// Close ends the capture, after Run has returned.
func (w *Stopwatch) Close() error { return errors.Join(w.departures.close(), w.arrivals.close()) }
