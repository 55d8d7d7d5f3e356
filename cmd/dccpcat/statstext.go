package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// How much a field of the text line matters. A narrow terminal loses the least first.
const (
	extra = iota
	useful
	vital
)

type field struct {
	rank int
	text string
}

// text returns the record as a line of at most width characters.
func (r record) text(width int) string {
	fields := r.fields()
	for {
		texts, least := make([]string, len(fields)), 0
		for i, f := range fields {
			if texts[i] = f.text; f.rank <= fields[least].rank {
				least = i
			}
		}
		if line := []rune(strings.Join(texts, "  ")); len(line) <= width || len(fields) == 1 {
			return string(line[:min(len(line), width)])
		}
		fields = slices.Delete(fields, least, least+1)
	}
}

// fields leaves out a direction that is not in use, and counts that are zero.
func (r record) fields() (fields []field) {
	add := func(show bool, rank int, text string) {
		if show {
			fields = append(fields, field{rank, text})
		}
	}
	count := func(n uint64, rank int, name string) { add(n > 0, rank, fmt.Sprintf("%s %d", name, n)) }
	sends, receives := !r.receivesOnly(), r.OutputBytes > 0 || r.receivesOnly()
	name := r.txName
	if !sends {
		name = r.rxName
	}
	if r.Weight != 0 {
		name += fmt.Sprintf(" N=%g", r.Weight)
	}
	elapsed := time.Duration(r.Elapsed * float64(time.Second))
	clock := fmt.Sprintf("%.1f s", r.Elapsed)
	if r.Final || elapsed >= time.Minute {
		clock = units.Duration(elapsed)
	}

	add(r.Final, vital, "total")
	add(true, useful, clock)
	add(true, extra, name)
	add(sends, vital, fmt.Sprintf("tx %v", units.BitRate(r.SendRate)))
	add(sends && r.Final, extra, units.Bytes(r.SentBytes))
	add(sends && !r.Final, useful, fmt.Sprintf("allowed %v", units.BitRate(r.Allowed)))
	add(receives, vital, fmt.Sprintf("rx %v", units.BitRate(r.ReceiveRate)))
	add(receives, extra, units.Bytes(r.ReceivedBytes))
	add(sends, useful, "rtt "+units.Duration(time.Duration(r.RTT*float64(time.Millisecond))))
	add(r.LossEventRate > 0, extra, "p "+units.Percent(r.LossEventRate))
	add(r.J > 0, extra, fmt.Sprintf("j %.2f", r.J))
	add(receives, useful, fmt.Sprintf("lost %d", r.Lost))
	count(r.Marked, extra, "marked")
	count(r.NotAuthentic, useful, "not authentic")
	count(r.Resent, extra, "resent")
	count(r.Repaired, useful, "repaired")
	count(r.Unrepaired, vital, "unrepaired")
	dropped := r.DroppedLate + r.DroppedInput + r.DroppedOutput
	if !r.repairs {
		dropped += r.DroppedBuffer + r.DroppedSize + r.DroppedByPeer + r.DroppedByHost
	}
	count(dropped, vital, "dropped")
	count(r.DroppedPictures+r.MissingPictures, vital, "pictures dropped")
	count(r.Late, useful, "late")
	return fields
}
