package demo

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/repair"
)

const (
	// liveRate is a little more than TFRC allows on the link.
	liveRate units.BitRate = 5e6
	// liveLatency is ten round trips. TFRC's data may wait as long to be sent.
	liveLatency = 10 * linkRTT
	// longestDelay stands for any that is longer.
	longestDelay = 2 * time.Second
)

// liveStream is a source that sends at its own pace, whatever the path allows.
type liveStream struct {
	pair
	name string
	// The datagrams before the one with index first are not counted.
	first, sent uint64
	stop        chan struct{}
	stopped     chan struct{}
	delays      delayCounts
}

// liveConfigs returns the two ways to carry a live stream, and their names.
func liveConfigs(portable bool) (names [2]string, configs [2]*repair.Config, err error) {
	mode, err := repair.Latency(liveLatency)
	names = [2]string{"TFRC", fmt.Sprint("--latency ", liveLatency)}
	configs = [2]*repair.Config{
		{MaxDelay: liveLatency, DCCP: dccp.Config{Send: []ccid.Profile{ccid3.Profile{}}, Portable: portable}},
		{Mode: mode, DCCP: dccp.Config{Keys: []dccp.Key{dccp.NewKey()}, Portable: portable}},
	}
	return names, configs, err
}

func openLiveStream(ctx context.Context, name string, cfg *repair.Config, seed uint64) (*liveStream, error) {
	s := &liveStream{name: name, stop: make(chan struct{}), stopped: make(chan struct{})}
	return s, s.open(ctx, cfg, seed)
}

// start sends c, and times what arrives of all that is made after leaveOut.
func (s *liveStream) start(c content, leaveOut time.Duration) {
	began, interval := time.Now(), liveRate.TimeFor(stream.DefaultSize)
	madeAt := func(index uint64) time.Time { return began.Add(time.Duration(index) * interval) }
	s.first = uint64(leaveOut / interval)
	s.workers.Go(func() {
		defer close(s.stopped)
		for buf := []byte(nil); ; s.sent++ {
			select {
			case <-s.stop:
				return
			case <-time.After(time.Until(madeAt(s.sent))):
			}
			buf = c.datagram(buf, s.sent)
			if _, err := s.sender.Write(buf); err != nil {
				return
			}
		}
	})
	s.workers.Go(func() {
		defer s.receiver.Close()
		for buf := make([]byte, 2*stream.DefaultSize); ; {
			n, err := s.receiver.Read(buf)
			if err != nil {
				return
			}
			if index := binary.BigEndian.Uint64(buf); index >= s.first && c.intact(buf[:n]) {
				s.delays.add(time.Since(madeAt(index)))
			}
		}
	})
}

// liveResult is how a live stream fared.
type liveResult struct {
	name          string
	sent, arrived uint64
	p1, p99       time.Duration
}

// finish stops the source, and waits for what is on its way.
func (s *liveStream) finish() (liveResult, error) {
	close(s.stop)
	<-s.stopped
	if err := s.close(); err != nil {
		return liveResult{}, fmt.Errorf("the live stream with %s: %w", s.name, err)
	}
	return liveResult{
		name: s.name, sent: s.sent - min(s.first, s.sent), arrived: s.delays.total,
		p1: s.delays.percentile(1), p99: s.delays.percentile(99),
	}, nil
}

// delayCounts counts delays by their whole milliseconds.
type delayCounts struct {
	counts [longestDelay/time.Millisecond + 1]uint64
	total  uint64
}

func (d *delayCounts) add(delay time.Duration) {
	d.counts[min(max(delay, 0), longestDelay)/time.Millisecond]++
	d.total++
}

func (d *delayCounts) percentile(p uint64) time.Duration {
	var sum uint64
	for ms, count := range d.counts {
		sum += count
		if 100*sum >= p*d.total {
			return time.Duration(ms) * time.Millisecond
		}
	}
	return longestDelay
}

// describeLive returns the lines on how the live streams fared, or none if they ended before anything counted.
func (d *display) describeLive(results [2]liveResult) []string {
	row := func(name, missing, delay string) string {
		return fit(d.width(), fmt.Sprintf("%-16s %9s", name, missing), fmt.Sprintf(" %20s", delay))
	}
	lines := []string{"", wrap(fmt.Sprintf("Meanwhile a live stream of %v crossed the same kind of link, in two ways. "+
		"The second has the CCID for live video, repairs loss, and is encrypted.", liveRate), d.width()),
		"", d.paint("2", row("", "missing", "delay, p1 to p99"))}
	for _, r := range results {
		if r.arrived == 0 {
			return nil
		}
		missing := 100 * (1 - float64(r.arrived)/float64(r.sent))
		lines = append(lines, row(r.name, fmt.Sprintf("%.2f%%", missing), fmt.Sprintf("%d to %d ms", r.p1.Milliseconds(), r.p99.Milliseconds())))
	}
	return lines
}
