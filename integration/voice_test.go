//go:build linux

package integration

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid4"
)

func TestSmallPacketCCIDKeepsItsSpacingAndTsharkFindsNoFault(t *testing.T) {
	t.Parallel()
	tshark := need(t, "tshark", "tshark")
	// Loss brings out the options that report it, and leaves an allowance far above 100 packets a second.
	p := newPath(t, lossy(0.03, 20*time.Millisecond))
	wire, pcap := sniff(t, p.A), filepath.Join(t.TempDir(), "own.pcap")
	receiver := dccpcat(t, "--encap", "ip", "--discard", "5001").listen(p.B)
	sender := dccpcat(t, "--encap", "ip", "--ccid", "tfrc-sp", "--fill", "--size", "160", "--duration", "3s",
		"--pcap", pcap, hostPort(p.B.IPv4, 5001))
	succeed(patience, sender.start(p.A), receiver)
	if got := receiver.final().RxCCID; got != ccid4.ID {
		t.Errorf("the CCID is %d", got)
	}
	onWire := wire()
	wantFlawless(t, "the wire", onWire)
	wantFlawless(t, "--pcap", pcap)

	timesOf := func(file, filter string) []string {
		out, err := exec.Command(tshark, "-n", "-r", file, "-Y", filter, "-T", "fields", "-e", "frame.time_delta_displayed").Output()
		must(t, err)
		return strings.Fields(string(out))
	}
	if len(timesOf(onWire, "dccp.option_type == 195")) == 0 || len(timesOf(onWire, "dccp.option_type == 193 && !(dccp.option_type == 195)")) > 0 {
		t.Error("Dropped Packets is not on every packet that has Loss Intervals")
	}
	var gaps []float64
	for _, field := range timesOf(pcap, "dccp.type == 2 || dccp.type == 4")[1:] {
		seconds, err := strconv.ParseFloat(field, 64)
		must(t, err)
		gaps = append(gaps, 1000*seconds)
	}
	// A busy host can hold one packet back after its release, and so shorten the next gap.
	slices.Sort(gaps)
	wantBetween(t, "the median ms between data packets", gaps[len(gaps)/2], 10, 15)
	wantBetween(t, "their tenth percentile", gaps[len(gaps)/10], 9, 15)
}
