// Package compare measures this module's CCIDs beside pion's Google Congestion Control
// (GCC) and TCP, on dccplab's paths. Its tests write the tables of docs/comparison.md.
package compare

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/internal/video"
)

const (
	// sequenceExtension names the RTP header extension that GCC's feedback refers to. It is never fetched.
	sequenceExtension = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
	extensionID       = 1
	senderSSRC        = 1
	receiverSSRC      = 2
	// feedbackInterval is pion's default.
	feedbackInterval = 100 * time.Millisecond
)

// gccSession is RTP with transport-wide feedback, under pion's estimator.
type gccSession struct {
	wires     video.Wires
	estimator *gcc.SendSideBWE
	pacer     interceptor.RTPWriter
	written   atomic.Uint32
	queued    atomic.Int64

	began    time.Time
	mu       sync.Mutex
	recorder *twcc.Recorder

	stop      chan struct{}
	reporting sync.WaitGroup
}

// GCC returns a transport that starts at the given rate, and has the range of the lab's encoder.
// If paced, it has pion's default pacer. Otherwise each frame leaves at once.
func GCC(initial units.BitRate, paced bool) video.Transport {
	return func(wires video.Wires) (video.Session, error) {
		settings := []gcc.Option{
			gcc.SendSideBWEInitialBitrate(int(initial)),
			gcc.SendSideBWEMinBitrate(int(video.Defaults().MinRate)), gcc.SendSideBWEMaxBitrate(int(video.Defaults().MaxRate)),
		}
		if !paced {
			settings = append(settings, gcc.SendSideBWEPacer(gcc.NewNoOpPacer()))
		}
		estimator, err := gcc.NewSendSideBWE(settings...)
		if err != nil {
			return nil, fmt.Errorf("pion's GCC: %w", err)
		}
		s := &gccSession{wires: wires, estimator: estimator, began: time.Now(), recorder: twcc.NewRecorder(receiverSSRC), stop: make(chan struct{})}
		s.pacer = estimator.AddStream(&interceptor.StreamInfo{
			SSRC: senderSSRC, RTPHeaderExtensions: []interceptor.RTPHeaderExtension{{URI: sequenceExtension, ID: extensionID}},
		}, interceptor.RTPWriterFunc(s.transmit))
		s.reporting.Go(s.report)
		return s, nil
	}
}

func (s *gccSession) Write(datagram []byte) error {
	header := rtp.Header{Version: 2, SSRC: senderSSRC, SequenceNumber: uint16(s.written.Add(1))}
	extension, err := rtp.TransportCCExtension{TransportSequence: header.SequenceNumber}.Marshal()
	if err != nil {
		return err
	}
	if err := header.SetExtension(extensionID, extension); err != nil {
		return err
	}
	s.queued.Add(1)
	_, err = s.pacer.Write(&header, datagram, nil)
	return err
}

// transmit is the pacer's way out.
func (s *gccSession) transmit(header *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
	s.queued.Add(-1)
	packet, err := rtp.Packet{Header: *header, Payload: payload}.Marshal()
	if err != nil {
		return 0, err
	}
	s.wires.Forward(packet)
	return len(packet), nil
}

func (s *gccSession) Queued() int { return int(s.queued.Load()) }

func (s *gccSession) Target() units.BitRate { return units.BitRate(s.estimator.GetTargetBitrate()) }

func (s *gccSession) AtReceiver(packet []byte) error {
	var p rtp.Packet
	if err := p.Unmarshal(packet); err != nil {
		return err
	}
	var extension rtp.TransportCCExtension
	if err := extension.Unmarshal(p.GetExtension(extensionID)); err != nil {
		return err
	}
	s.wires.Deliver(p.Payload)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.recorder.Record(p.SSRC, extension.TransportSequence, time.Since(s.began).Microseconds())
	return nil
}

// report sends the receiver's feedback until the session is closed.
func (s *gccSession) report() {
	ticker := time.NewTicker(feedbackInterval)
	defer ticker.Stop()
	for {
		select {
		case <-s.stop:
			return
		case <-ticker.C:
		}
		s.mu.Lock()
		reports := s.recorder.BuildFeedbackPacket()
		s.mu.Unlock()
		for _, report := range reports {
			packet, err := report.Marshal()
			if err != nil {
				packet = nil // which fails the run when it reaches the sender
			}
			s.wires.Back(packet)
		}
	}
}

func (s *gccSession) AtSender(packet []byte) error {
	reports, err := rtcp.Unmarshal(packet)
	if err != nil {
		return fmt.Errorf("pion's feedback: %w", err)
	}
	return s.estimator.WriteRTCP(reports, nil)
}

func (s *gccSession) Close() error {
	close(s.stop)
	s.reporting.Wait()
	return s.estimator.Close()
}
