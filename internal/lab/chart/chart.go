// Package chart draws the lab's plots as SVG, with gonum's plot.
package chart

import (
	"bytes"
	"cmp"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart is one plot. Its Y axis starts at zero.
type Chart struct {
	// Name is the stem of its file's name.
	Name        string
	Title, X, Y string
	// Categories, if set, are what a point's X is an index into. Series of the role Line are then bars.
	Categories []string
	Series     []Series
	// Width, if not zero, is where the X axis ends.
	Width float64
	// Height, if not zero, is where the Y axis ends.
	Height float64
	// LogX makes the X axis logarithmic, from 1 or above. Points below 1 are drawn there.
	LogX bool
	// Warmup, if not zero, shades the X axis up to there. Changes are marked on it with lines.
	Warmup  float64
	Changes []float64
}

// Series is a line, or one bar in each category.
type Series struct {
	// Label is its entry in the legend, if it has one.
	Label string
	// Style picks the colour, and from the eighth on a dash pattern too.
	Style  int
	Role   Role
	Points []Point
}

// Role is how a line is drawn.
type Role int

// The roles.
const (
	Line      Role = iota
	Faint          // one of many, behind their mean
	Backdrop       // thin and grey, behind the lines that are compared with it
	Marked         // measurements, each with a dot and its error bar
	Reference      // thin, grey and dashed: a limit or an ideal
	Scatter        // dots that no line joins
	Area           // grey and filled, behind the lines: what there was room for
)

// Point is a value, with an error bar of Error above and below, and of XError to the left and right.
// A Y that is NaN breaks the line.
type Point struct{ X, Y, Error, XError float64 }

// The layout, in points.
const (
	width, plotHeight vg.Length = 640, 230
	margin            vg.Length = 10
	titleHeight       vg.Length = 22
)

var ink = color.Gray{Y: 0x30}

// SVG returns the chart as an element that can stand alone or within HTML. It has a white background.
func (c Chart) SVG() []byte {
	p := plot.New()
	p.BackgroundColor = nil
	c.setAxes(p)
	p.Add(backdrop{c}, grid{}, painter{c})

	key := newLegend(c, p.X.Label.TextStyle)
	svg := vgsvg.New(width, 2*margin+titleHeight+key.height()+plotHeight)
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Path())
	page = draw.Crop(page, margin, -2*margin, margin, -margin)

	title := p.X.Label.TextStyle
	title.Font.Size, title.XAlign, title.YAlign = 13, draw.XLeft, draw.YTop
	page.FillText(title, vg.Point{X: page.Min.X, Y: page.Max.Y}, c.Title)
	key.draw(draw.Crop(page, 0, 0, 0, -titleHeight))
	p.Draw(draw.Crop(page, 0, 0, 0, -titleHeight-key.height()))

	var out bytes.Buffer
	_, _ = svg.WriteTo(&out) // a Buffer takes everything
	element := out.Bytes()[bytes.Index(out.Bytes(), []byte("<svg")):]
	// These fonts have the same widths. A label cannot match, since its quotes are escaped.
	return bytes.ReplaceAll(element,
		[]byte(`"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`),
		[]byte(`"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`))
}

func (c Chart) setAxes(p *plot.Plot) {
	left, right, top := math.Inf(1), 0.0, 0.0
	for _, s := range c.Series {
		for _, pt := range s.Points {
			if !math.IsNaN(pt.X + pt.Y) {
				left, right = min(left, pt.X-orZero(pt.XError)), max(right, pt.X+orZero(pt.XError))
				top = max(top, pt.Y+orZero(pt.Error))
			}
		}
	}
	p.X.Label.Text, p.Y.Label.Text = c.X, c.Y
	p.X.Min, p.X.Max = 0, cmp.Or(c.Width, 1.04*right, 1)
	p.X.Tick.Marker = roundTicks(p.X.Max, 10)
	if c.Categories != nil {
		p.X.Min, p.X.Max, p.X.Tick.Marker = -0.5, float64(len(c.Categories))-0.5, categoryTicks(c.Categories)
	} else if c.LogX {
		ticks := logTicks(min(left, right)/1.1, right*1.1)
		p.X.Min, p.X.Max, p.X.Tick.Marker, p.X.Scale = ticks[0].Value, ticks[len(ticks)-1].Value, ticks, plot.LogScale{}
	}
	top = cmp.Or(c.Height, 1.03*top, 1)
	step := roundStep(top, 6)
	p.Y.Min, p.Y.Max = 0, step*math.Ceil(top/step)
	p.Y.Tick.Marker = ticksEvery(step, p.Y.Max)

	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}
		axis.Label.TextStyle.Color, axis.Label.Padding = ink, 5
		axis.Tick.Label.Font, axis.Tick.Label.Color = font.From(axis.Label.TextStyle.Font, 10), ink
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Padding = ink, ink, 0, 0
	}
	p.X.Tick.Length, p.X.Padding, p.Y.Width = 4, 0, 0
	p.Y.Padding = 4
}

func orZero(errorBar float64) float64 {
	if math.IsNaN(errorBar) {
		return 0
	}
	return errorBar
}
