package doctable

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid3"
)

// These tables are worked out and not measured, so every run can check that they are current.

func TestDerivedHeadlinesFollowTheMeasuredTables(t *testing.T) {
	const performance = "docs/performance.md"
	throughput := readTable(t, performance, "throughput-1200-bytes")
	ours := []string{"DCCP, CCID 2", "DCCP, TFRC", "DCCP, MulTFRC, N = 2"}
	var rates, delays []float64
	for _, row := range ours {
		rates = append(rates, throughput.number(row, "Mbit/s"))
		delays = append(delays, readTable(t, performance, "delay-1200-bytes").number(row, "p99 over UDP's"))
	}
	tfrcOver := func(row string) float64 {
		return throughput.number("DCCP, TFRC", "Mbit/s") / throughput.number(row, "Mbit/s")
	}
	weights, worst := readTable(t, "docs/experiments.md", "weights-simulated"), 0.0
	for _, row := range weights.Rows {
		for _, column := range weights.Head[1:] {
			worst = max(worst, math.Abs(weights.number(row[0], column)-1))
		}
	}
	video := readTable(t, "docs/streaming.md", "repair-2mbit-over-50ms-2pct-loss")
	const videoRow = "`--weight 3 --repair 400ms`"

	table := Table{Head: []string{"Measure", "Result"}}
	table.Add("[Loopback](docs/performance.md), 1200-byte datagrams, congestion control on",
		fmt.Sprintf("%.0f to %.0f Gbit/s. TFRC has %.0f times the rate of kcp-go, %.0f times that of quic-go's datagrams, and %.0f%% of bare UDP's with GSO and GRO",
			slices.Min(rates)/1e3, slices.Max(rates)/1e3, tfrcOver("kcp-go"), tfrcOver("quic-go datagrams"), 100*tfrcOver("UDP with GSO and GRO")))
	encrypted := readTable(t, performance, "encrypted-throughput-1200-bytes")
	table.Add("The same, [encrypted](docs/performance.md#with-encryption)", fmt.Sprintf("%.1f Gbit/s with TFRC, %.0f times quic-go's",
		encrypted.number("DCCP, TFRC, encrypted", "Mbit/s")/1e3, encrypted.number("DCCP, TFRC, encrypted", "× quic-go")))
	table.Add("[Delay added](docs/performance.md#delay) to UDP's, at the 99th percentile", fmt.Sprintf("At most %.2f ms", slices.Max(delays)))
	table.Add("[An idle connection](docs/performance.md#many-connections)",
		fmt.Sprintf("%.0f KiB", readTable(t, performance, "idle-10000-connections").number("10000", "Resident, each")))
	table.Add("[MulTFRC's rate](docs/experiments.md#weights) over N times TFRC's",
		fmt.Sprintf("Within %.0f%%, for N from %s to %s", 100*worst, weights.Rows[0][0], weights.Rows[len(weights.Rows)-1][0]))
	table.Add("[2 Mbit/s of video at 2% loss](docs/streaming.md#measurements), weight 3 with repair",
		fmt.Sprintf("%s missing, and a p99 delay of %s", video.cell(videoRow, "Missing"), video.cell(videoRow, "p99 delay")))
	wantCurrent(t, Require(t, "README.md", "headlines"), table)
}

func TestDerivedAllowedRatesFollowTheEquation(t *testing.T) {
	const size = 1316
	rtts := []time.Duration{10, 25, 50, 100, 200}
	table := Table{Head: []string{"Loss event rate"}}
	for _, ms := range rtts {
		table.Head = append(table.Head, fmt.Sprintf("%d ms", ms))
	}
	for _, percent := range []float64{0.01, 0.1, 0.5, 1, 2, 5, 10} {
		row := []string{fmt.Sprint(percent, "%")}
		for _, ms := range rtts {
			megabits := 8e-6 * float64(ccid3.Equation{Size: size, RTT: ms * time.Millisecond, LossEventRate: percent / 100}.Rate())
			decimals := max(0, 1-int(math.Floor(math.Log10(megabits)))) // for two significant digits
			row = append(row, strconv.FormatFloat(megabits, 'f', decimals, 64))
		}
		table.Add(row...)
	}
	wantCurrent(t, Require(t, "docs/streaming.md", fmt.Sprintf("equation-%d-bytes", size)), table)
}

// wantCurrent publishes a table, and fails if the page then has another.
func wantCurrent(t *testing.T, slot Slot, table Table) {
	t.Helper()
	Publish(t, slot, table)
	want, err := table.Markdown()
	must(t, err)
	_, got, err := slot.find()
	must(t, err)
	if normalise(got.body) != normalise(want) {
		t.Errorf("%s: table %s is out of date; run scripts/measure derived", slot.Path, slot.Name)
	}
}

// sourceTable is a published table, which ends the test if it lacks what is asked of it.
type sourceTable struct {
	Table
	t    *testing.T
	name string
}

func readTable(t *testing.T, page, name string) sourceTable {
	t.Helper()
	_, b, err := Require(t, page, name).find()
	must(t, err)
	tables := parseTables(b.body)
	if len(tables) == 0 || len(tables[0].Rows) == 0 {
		t.Fatalf("%s: table %s is empty; run scripts/measure", page, name)
	}
	return sourceTable{tables[0], t, name}
}

func (s sourceTable) cell(label, heading string) string {
	s.t.Helper()
	row := slices.IndexFunc(s.Rows, func(row []string) bool { return row[0] == label })
	column := slices.Index(s.Head, heading)
	if row < 0 || column < 0 || column >= len(s.Rows[row]) {
		s.t.Fatalf("table %s has no row %q with a column %q", s.name, label, heading)
	}
	return s.Rows[row][column]
}

// number returns the figure that a cell starts with.
func (s sourceTable) number(label, heading string) float64 {
	s.t.Helper()
	first, _, _ := strings.Cut(s.cell(label, heading), " ")
	value, err := strconv.ParseFloat(strings.ReplaceAll(first, ",", ""), 64)
	if err != nil {
		s.t.Fatalf("table %s, row %q, column %q: %v", s.name, label, heading, err)
	}
	return value
}
