//go:build linux

package integration

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/units"
)

// A record is one line of dccpcat's JSON statistics.
type record struct {
	Time              time.Time `json:"time"`
	Elapsed           float64   `json:"elapsed_s"`
	State             string    `json:"state"`
	Final             bool      `json:"final"`
	TxCCID            ccid.ID   `json:"tx_ccid"`
	RxCCID            ccid.ID   `json:"rx_ccid"`
	Weight            float64   `json:"weight"`
	Allowed           float64   `json:"allowed_bps"`
	RTT               float64   `json:"rtt_ms"`
	LossEventRate     float64   `json:"loss_event_rate"`
	MaxDatagram       int       `json:"max_datagram"`
	SentDatagrams     uint64    `json:"sent_datagrams"`
	SentBytes         uint64    `json:"sent_bytes"`
	ReceivedDatagrams uint64    `json:"received_datagrams"`
	ReceivedBytes     uint64    `json:"received_bytes"`
	Lost              uint64    `json:"lost_datagrams"`
	Marked            uint64    `json:"marked_datagrams"`
	DroppedLate       uint64    `json:"dropped_late"`
	DroppedBuffer     uint64    `json:"dropped_buffer"`
	DroppedSize       uint64    `json:"dropped_size"`
	DroppedByHost     uint64    `json:"dropped_by_host"`
	BlackHoles        uint64    `json:"black_holes"`
	Moves             uint64    `json:"moves"`
	DroppedInput      uint64    `json:"dropped_input"`
	Resent            uint64    `json:"resent_datagrams"`
	Repaired          uint64    `json:"repaired_datagrams"`
	Unrepaired        uint64    `json:"unrepaired_datagrams"`
}

// stats returns the lines that dccpcat has written so far.
func (p *process) stats() (records []record) {
	p.t.Helper()
	data, err := os.ReadFile(p.statsFile)
	if !errors.Is(err, fs.ErrNotExist) {
		must(p.t, err)
	}
	for line := range bytes.Lines(data[:bytes.LastIndexByte(data, '\n')+1]) {
		var r record
		must(p.t, json.Unmarshal(line, &r))
		records = append(records, r)
	}
	return records
}

// latest returns the last line so far, or a zero one.
func (p *process) latest() record {
	p.t.Helper()
	if records := p.stats(); len(records) > 0 {
		return records[len(records)-1]
	}
	return record{}
}

// final returns the line that dccpcat wrote as its connection ended.
func (p *process) final() record {
	p.t.Helper()
	r := p.latest()
	if !r.Final {
		p.t.Fatalf("the last line of statistics is not final: %+v", r)
	}
	return r
}

// awaitData waits until a receiving dccpcat has had more datagrams than it has now.
func (p *process) awaitData() {
	p.t.Helper()
	before := p.latest().ReceivedDatagrams
	eventually(p.t, "data to arrive", patience, func() bool { return p.latest().ReceivedDatagrams > before })
}

// receivedRate returns the rate of payload between two ages of the connection.
func (p *process) receivedRate(from, to time.Duration) units.BitRate {
	p.t.Helper()
	var first, last record
	for _, r := range p.stats() {
		if r.Elapsed <= from.Seconds() {
			first = r
		}
		if r.Elapsed <= to.Seconds() {
			last = r
		}
	}
	if last.Elapsed < to.Seconds()-1 {
		p.t.Fatalf("the statistics end after %.1f s, want %v", last.Elapsed, to)
	}
	return units.BitRate(8 * float64(last.ReceivedBytes-first.ReceivedBytes) / (last.Elapsed - first.Elapsed))
}
