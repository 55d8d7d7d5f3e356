package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/repair"
)

// snapshot is a connection's counters at one moment.
type snapshot struct {
	dccp.Stats
	repair repair.Stats
}

func (s *session) snapshot() snapshot {
	st := snapshot{Stats: s.conn.Stats()}
	if s.layer != nil {
		st.repair = s.layer.Stats()
	}
	return st
}

// record is a line of statistics. Its keys are promised in docs/dccpcat.md.
type record struct {
	Time    string  `json:"time"`
	Elapsed float64 `json:"elapsed_s"`
	State   string  `json:"state"`
	Final   bool    `json:"final"`
	Peer    string  `json:"peer"`

	TxCCID        ccid.ID `json:"tx_ccid"`
	RxCCID        ccid.ID `json:"rx_ccid"`
	Weight        float64 `json:"weight"`
	Allowed       float64 `json:"allowed_bps"`
	Target        float64 `json:"target_bps"`
	AppLimited    bool    `json:"app_limited"`
	RTT           float64 `json:"rtt_ms"`
	LossEventRate float64 `json:"loss_event_rate"`
	J             float64 `json:"j"`
	MaxDatagram   int     `json:"max_datagram"`
	BlackHoles    uint64  `json:"black_holes"`
	Moves         uint64  `json:"moves"`

	Encrypted    bool   `json:"encrypted"`
	KeyUpdates   uint64 `json:"key_updates"`
	NotAuthentic uint64 `json:"not_authentic_packets"`

	SendRate          float64 `json:"sent_bps"`
	ReceiveRate       float64 `json:"received_bps"`
	SentDatagrams     uint64  `json:"sent_datagrams"`
	SentBytes         uint64  `json:"sent_bytes"`
	ReceivedDatagrams uint64  `json:"received_datagrams"`
	ReceivedBytes     uint64  `json:"received_bytes"`
	InputBytes        uint64  `json:"input_bytes"`
	OutputBytes       uint64  `json:"output_bytes"`
	QueuedBytes       int     `json:"queued_bytes"`

	Lost           uint64 `json:"lost_datagrams"`
	Marked         uint64 `json:"marked_datagrams"`
	DroppedLate    uint64 `json:"dropped_late"`
	DroppedBuffer  uint64 `json:"dropped_buffer"`
	DroppedSize    uint64 `json:"dropped_size"`
	DroppedByPeer  uint64 `json:"dropped_by_peer"`
	DroppedByHost  uint64 `json:"dropped_by_host"`
	DroppedInput   uint64 `json:"dropped_input"`
	DroppedOutput  uint64 `json:"dropped_output"`
	Unsent         uint64 `json:"unsent_datagrams"`
	SocketOverflow uint64 `json:"socket_overflows"`

	Resent     uint64 `json:"resent_datagrams"`
	Repaired   uint64 `json:"repaired_datagrams"`
	Unrepaired uint64 `json:"unrepaired_datagrams"`

	DroppedPictures uint64 `json:"dropped_pictures"`
	MissingPictures uint64 `json:"missing_pictures"`
	Late            uint64 `json:"late_datagrams"`

	txName, rxName string
	repairs        bool
}

// record describes the connection now. Its rates are those since the earlier snapshot.
func (s *session) record(now, earlier snapshot) record {
	tx, rx, input, target := now.Send, now.Receive, s.newInputDrops(), s.conn.Target()
	span := now.Elapsed - earlier.Elapsed
	r := record{
		Time: time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), Elapsed: now.Elapsed.Round(time.Microsecond).Seconds(),
		State: now.State.String(), Peer: s.conn.RemoteAddr().String(),

		TxCCID: tx.CCID, RxCCID: rx.CCID, txName: tx.Name, rxName: rx.Name,
		Weight: tx.Weight, LossEventRate: tx.LossEventRate, J: tx.LossesPerEvent,
		Allowed: math.Round(tx.Allowed.Bits()), Target: math.Round(target.BitsPerSecond), AppLimited: target.AppLimited,
		RTT: float64(tx.RTT.Microseconds()) / 1000, MaxDatagram: s.link.MaxDatagram(),
		BlackHoles: tx.BlackHoles, Moves: now.Moves,

		Encrypted: now.Encrypted, KeyUpdates: now.KeyUpdates, NotAuthentic: rx.NotAuthentic,

		SendRate:      math.Round(float64(units.RateOf(tx.Bytes-min(earlier.Send.Bytes, tx.Bytes), span))),
		ReceiveRate:   math.Round(float64(units.RateOf(rx.Bytes-earlier.Receive.Bytes, span))),
		SentDatagrams: tx.Datagrams, SentBytes: tx.Bytes, ReceivedDatagrams: rx.Datagrams, ReceivedBytes: rx.Bytes,
		InputBytes: s.input.Load(), OutputBytes: s.output.Load(), QueuedBytes: tx.QueuedBytes + now.repair.Send.QueuedBytes,

		Lost: rx.Lost, Marked: rx.Marked, DroppedLate: s.droppedLate(now),
		DroppedBuffer: rx.DroppedBuffer, DroppedSize: tx.DroppedSize, DroppedByPeer: tx.DroppedByPeer, DroppedByHost: tx.DroppedByHost,
		DroppedInput: input.Total(), DroppedOutput: s.outputDrops(), Unsent: tx.Unsent, SocketOverflow: now.Socket.Overflows,

		Resent: now.repair.Send.Resent, Repaired: now.repair.Receive.Repaired, Unrepaired: now.repair.Receive.Missed,
		repairs: s.layer != nil,

		DroppedPictures: now.repair.Send.DroppedPictures, MissingPictures: missingPictures(now.repair.Receive), Late: now.repair.Receive.Late,
	}
	if s.mode.Latency() > 0 {
		r.Target = math.Round(s.layer.Target().BitsPerSecond)
	}
	if r.receivesOnly() {
		r.Weight, r.LossEventRate, r.J = rx.Weight, rx.LossEventRate, rx.LossesPerEvent
	}
	return r
}

func (r record) receivesOnly() bool { return r.InputBytes == 0 && r.ReceivedDatagrams > 0 }

// startStats prints statistics until finish, which prints the final line.
func (s *session) startStats() (finish func() error) {
	if s.stats == "" {
		return func() error { return nil }
	}
	quit := make(chan struct{})
	t := start(func() error {
		ticker := time.NewTicker(s.statsInterval)
		defer ticker.Stop()
		for earlier := (snapshot{}); ; {
			select {
			case <-ticker.C:
				now := s.snapshot()
				if err := s.printStats(s.record(now, earlier)); err != nil {
					return err
				}
				earlier = now
			case <-quit:
				r := s.record(s.snapshot(), snapshot{})
				r.Final = true
				return s.printStats(r)
			}
		}
	})
	return func() error {
		close(quit)
		<-t.done
		if t.err != nil {
			return fmt.Errorf("cannot write the statistics: %w", cmdline.Cause(t.err))
		}
		return nil
	}
}

func (s *session) printStats(r record) error {
	var out io.Writer = s.log
	if s.statsOut != nil {
		if !s.statsOut.ready() {
			s.log.once("stats pipe", "leaving out the statistics until "+s.statsFile+" has a reader")
			return nil
		}
		out = s.statsOut
	}
	if s.stats == "json" {
		return json.NewEncoder(out).Encode(r)
	}
	if width := terminalWidth(s.log.w); width > 0 && s.statsFile == "" && !r.Final {
		s.log.show(r.text(width - 1))
		return nil
	}
	_, err := fmt.Fprintln(out, r.text(math.MaxInt))
	return err
}
