//go:build linux

package integration

import (
	"fmt"
	"testing"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

// pathName describes a path for the name of a table, such as "10mbit-200ms" or "50ms-1pct-loss".
func pathName(cfg testnet.PathConfig) string {
	name := fmt.Sprint((cfg.Forward.Delay + cfg.Reverse.Delay).Milliseconds(), "ms")
	if cfg.Forward.Rate > 0 {
		name = rateName(cfg.Forward.Rate) + "-" + name
	}
	if cfg.Forward.Loss > 0 {
		name += fmt.Sprintf("-%.4gpct-loss", 100*cfg.Forward.Loss)
	}
	return name
}

func rateName(rate units.BitRate) string { return fmt.Sprintf("%.4gmbit", float64(rate)/1e6) }

// newTable returns an empty table whose note names the machine.
func newTable(head ...string) doctable.Table {
	return doctable.Table{Head: head, Notes: []string{doctable.Machine()}}
}

// recordTable begins a table of a page under docs/, with a row for each label.
func recordTable(t testing.TB, page, name string, head []string, labels ...string) *doctable.Recorder {
	t.Helper()
	return doctable.Record(t, doctable.Require(t, "docs/"+page, name), newTable(head...), labels...)
}

// recordLinuxRates begins the course's table in docs/interop.md, with a row for each CCID that Linux has.
func (c course) recordLinuxRates(t testing.TB) *doctable.Recorder {
	t.Helper()
	var labels []string
	for _, profile := range linuxProfiles {
		labels = append(labels, profile.Spec().Name)
	}
	return recordTable(t, "interop.md", "linux-"+pathName(c.path), []string{"CCID", "Linux to Linux", "Ours to Linux", "Linux to ours"}, labels...)
}

func megabitsCell(rate units.BitRate) string { return fmt.Sprintf("%.2f", float64(rate)/1e6) }

func percentCell(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }

func secondsCell(seconds float64) string { return fmt.Sprintf("%.1f s", seconds) }

func (v viewing) delayCell(percentile int) string {
	return fmt.Sprintf("%.0f ms", v.delayMS(percentile))
}
