package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette is Okabe and Ito's, which stays distinct in every common kind of colour
// blindness, less the yellow that white paper swallows.
var palette = []color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x22, 0x22, 0x22, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
}

// Black is the Style for a series that is not one flow's.
const Black = 3

var dashes = [][]vg.Length{nil, {5, 2}, {1.5, 1.5}, {7, 2, 1.5, 2}}

func (s Series) lineStyle() draw.LineStyle {
	shade := palette[s.Style%len(palette)]
	switch s.Role {
	case Reference:
		return draw.LineStyle{Color: color.Gray{Y: 0x80}, Width: 0.8, Dashes: []vg.Length{3, 3}}
	case Backdrop:
		return draw.LineStyle{Color: color.Gray{Y: 0x94}, Width: 0.9}
	case Area:
		return draw.LineStyle{Color: areaShade}
	case Faint:
		shade.A = 0x48
		return draw.LineStyle{Color: shade, Width: 0.5}
	}
	return draw.LineStyle{Color: shade, Width: 1.5, Dashes: dashes[s.Style/len(palette)%len(dashes)]}
}

// painter draws a chart's series.
type painter struct{ Chart }

func (pa painter) Plot(c draw.Canvas, p *plot.Plot) {
	at := positions(c, p)
	var bars []Series
	for _, behind := range []bool{true, false} {
		for _, s := range pa.Series {
			if pa.isBar(s) && behind {
				bars = append(bars, s)
			} else if !pa.isBar(s) && s.Role != Area && behind == (s.Role == Faint || s.Role == Backdrop) {
				drawLine(c, s, at)
			}
		}
	}
	breadth := min(0.8/float64(len(bars)), 0.25)
	for i, s := range bars {
		for _, pt := range s.Points {
			if math.IsNaN(pt.Y) {
				continue
			}
			pt.X += breadth * (float64(i) - float64(len(bars)-1)/2)
			c.SetColor(s.lineStyle().Color)
			c.Fill(vg.Rectangle{Min: at(pt.X-0.46*breadth, 0), Max: at(pt.X+0.46*breadth, pt.Y)}.Path())
			drawErrorBar(c, ink, pt, at)
		}
	}
}

func (c Chart) isBar(s Series) bool { return c.Categories != nil && s.Role == Line }

// positions returns where on the canvas a point lies. What is below an axis's start is moved there.
func positions(c draw.Canvas, p *plot.Plot) func(x, y float64) vg.Point {
	toX, toY := p.Transforms(&c)
	return func(x, y float64) vg.Point {
		return vg.Point{X: tenths(toX(max(x, p.X.Min))), Y: tenths(toY(max(y, 0)))}
	}
}

// tenths rounds a position to what an eye can tell, which keeps the file small.
func tenths(l vg.Length) vg.Length { return vg.Length(math.Round(10*float64(l)) / 10) }

func drawLine(c draw.Canvas, s Series, at func(x, y float64) vg.Point) {
	style := s.lineStyle()
	var line []vg.Point
	finish := func() {
		if len(line) == 1 && s.Role == Line {
			drawDot(c, style.Color, line[0])
		} else if len(line) > 1 {
			c.StrokeLines(style, line)
		}
		line = nil
	}
	for _, pt := range s.Points {
		if math.IsNaN(pt.X + pt.Y) {
			finish()
			continue
		}
		switch s.Role {
		case Scatter:
			drawErrorBar(c, style.Color, pt, at)
			s.drawSymbol(c, at(pt.X, pt.Y))
			continue
		case Marked:
			drawErrorBar(c, style.Color, pt, at)
			drawDot(c, style.Color, at(pt.X, pt.Y))
		}
		line = append(line, at(pt.X, pt.Y))
	}
	finish()
}

func drawDot(c draw.Canvas, shade color.Color, at vg.Point) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: shade, Radius: 2.5, Shape: draw.CircleGlyph{}}, at)
}

// symbols tell the series of a scatter apart, together with their colours.
var symbols = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}}

func (s Series) drawSymbol(c draw.Canvas, at vg.Point) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.lineStyle().Color, Radius: 4, Shape: symbols[s.Style%len(symbols)]}, at)
}

func drawErrorBar(c draw.Canvas, shade color.Color, pt Point, at func(x, y float64) vg.Point) {
	bar := func(low, high, serif vg.Point) {
		c.StrokeLines(draw.LineStyle{Color: shade, Width: 0.8},
			[]vg.Point{low, high}, []vg.Point{low.Sub(serif), low.Add(serif)}, []vg.Point{high.Sub(serif), high.Add(serif)})
	}
	if pt.Error > 0 {
		bar(at(pt.X, pt.Y-pt.Error), at(pt.X, pt.Y+pt.Error), vg.Point{X: 2.5})
	}
	if pt.XError > 0 {
		bar(at(pt.X-pt.XError, pt.Y), at(pt.X+pt.XError, pt.Y), vg.Point{Y: 2.5})
	}
}
