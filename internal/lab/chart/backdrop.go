package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	warmupShade = color.NRGBA{0xfb, 0xf0, 0xd5, 0xff}
	areaShade   = color.NRGBA{0x60, 0x68, 0x70, 0x38}
	changeLine  = draw.LineStyle{Color: color.Gray{Y: 0x50}, Width: 0.7, Dashes: []vg.Length{1, 2}}
)

// backdrop draws what lies behind a chart's lines: the warm-up, the areas and the changes.
type backdrop struct{ Chart }

func (b backdrop) Plot(c draw.Canvas, p *plot.Plot) {
	at := positions(c, p)
	if b.Warmup > 0 {
		c.SetColor(warmupShade)
		c.Fill(vg.Rectangle{Min: at(0, 0), Max: at(b.Warmup, p.Y.Max)}.Path())
	}
	for _, s := range b.Series {
		if s.Role != Area || len(s.Points) == 0 {
			continue
		}
		outline := []vg.Point{at(s.Points[len(s.Points)-1].X, 0), at(s.Points[0].X, 0)}
		for _, pt := range s.Points {
			outline = append(outline, at(pt.X, pt.Y))
		}
		c.FillPolygon(areaShade, outline)
	}
	for _, x := range b.Changes {
		c.StrokeLines(changeLine, []vg.Point{at(x, 0), at(x, p.Y.Max)})
	}
}
