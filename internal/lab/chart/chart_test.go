package chart

import (
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

// texts returns the words of a chart, which must be well-formed XML.
func texts(t *testing.T, c Chart) []string {
	t.Helper()
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(c.SVG(), &svg); err != nil {
		t.Fatal(err)
	}
	return svg.Texts
}

func TestALabelStaysText(t *testing.T) {
	const label = `</text><script>"a" & $\b$`
	if got := texts(t, Chart{Series: []Series{{Label: label}}}); !slices.Contains(got, label) {
		t.Errorf("the label is not among %q", got)
	}
}

func TestAxesRunFromZeroToARoundNumberAboveTheErrorBars(t *testing.T) {
	got := texts(t, Chart{Width: 3, Series: []Series{{Role: Marked, Points: []Point{{X: 1, Y: 0.05, Error: 0.02}, {X: 2, Y: math.NaN()}}}}})
	if want := "0.0 0.5 1.0 1.5 2.0 2.5 3.0 0.00 0.02 0.04 0.06 0.08"; strings.Join(got, " ") != want {
		t.Errorf("the ticks are %q, want %s", got, want)
	}
}

func TestWhatWasNotMeasuredIsNotDrawn(t *testing.T) {
	points := []Point{{Y: math.NaN(), Error: math.NaN()}, {X: 1, Y: 0, Error: math.NaN()}}
	for _, c := range []Chart{{}, {Series: []Series{{Points: points}}}, {Categories: []string{"a", "b"}, Series: []Series{{Points: points}}}} {
		if svg := string(c.SVG()); strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
			t.Errorf("%+v has a position that is no number", c)
		}
	}
}

func TestSixteenFlowsLookDifferentAndFitTheLegend(t *testing.T) {
	var c Chart
	looks := map[string]bool{}
	for i := range 16 {
		c.Series = append(c.Series, Series{Label: fmt.Sprintf("gaimd(0.312, 0.875) #%d", i), Style: i})
		looks[fmt.Sprint(c.Series[i].lineStyle())] = true
	}
	if len(looks) != 16 {
		t.Errorf("16 flows have %d looks", len(looks))
	}
	l := newLegend(c, plot.New().X.Label.TextStyle)
	for i, e := range l.entries {
		right := e.left + swatchWidth + l.style.Width(e.label)
		if right > width || i < 15 && l.entries[i+1].row == e.row && l.entries[i+1].left < right {
			t.Errorf("%s is covered or cut off", e.label)
		}
	}
}
