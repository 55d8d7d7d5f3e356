package stream

import (
	"context"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/units"
)

// AtRate holds src to a bit rate. It makes up for a hiccup, but not for a pause.
func AtRate(src Source, rate units.BitRate) Source {
	due := func(offset int64) time.Duration {
		return time.Duration(8 * float64(offset) / float64(rate) * float64(time.Second))
	}
	return &paced{Source: src, due: due, maxLag: 100 * time.Millisecond, timer: time.NewTimer(0)}
}

// ByClock holds src, which reads from ts, to the transport stream's own clock.
// It makes up for as much delay as a player's buffer might hide.
func ByClock(src *Bytes, ts *mpegts.Reader) Source {
	src.beforePause = ts.BeforePause
	return &paced{Source: src, due: ts.Due, maxLag: 2 * time.Second, timer: time.NewTimer(0)}
}

// paced releases each datagram when its first byte is due.
type paced struct {
	Source
	due    func(offset int64) time.Duration
	maxLag time.Duration
	timer  *time.Timer

	start  time.Time
	offset int64
	batch  [][]byte
}

func (p *paced) Peek(ctx context.Context, limit int) ([][]byte, error) {
	batch, err := p.Source.Peek(ctx, limit)
	if err != nil {
		return nil, err
	}
	first := p.due(p.offset)
	if p.start.IsZero() {
		p.start = time.Now()
	}
	switch lag := time.Since(p.start) - first; {
	case lag > p.maxLag:
		p.start = p.start.Add(lag - p.maxLag)
	case lag < 0:
		p.timer.Reset(-lag)
		select {
		case <-p.timer.C:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	now := time.Since(p.start)
	n, offset := 1, p.offset+int64(len(batch[0]))
	for ; n < len(batch) && p.due(offset) <= now; n++ {
		offset += int64(len(batch[n]))
	}
	p.batch = batch[:n]
	return p.batch, nil
}

func (p *paced) Consume(n int) {
	for _, d := range p.batch[:n] {
		p.offset += int64(len(d))
	}
	p.Source.Consume(n)
}
