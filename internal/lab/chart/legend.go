package chart

import (
	"unicode"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	rowHeight   vg.Length = 14
	swatchWidth vg.Length = 22
	blockHeight vg.Length = 8
	swatchGap   vg.Length = 5
	entryGap    vg.Length = 8

	// fontSlack makes room for a viewer whose only sans-serif font is a wide one, such as DejaVu.
	fontSlack = 1.25
)

// legend sits above the plot in as many rows as it needs; gonum's own would cover the data.
type legend struct {
	style   text.Style
	entries []legendEntry
	rows    int
}

type legendEntry struct {
	label string
	// swatch draws its sample, from the middle of the left edge.
	swatch func(draw.Canvas, vg.Point)
	left   vg.Length
	row    int
}

func newLegend(c Chart, style text.Style) legend {
	style.Font.Size, style.XAlign, style.YAlign = 10, draw.XLeft, draw.YCenter
	l := legend{style: style, entries: c.legendEntries()}
	var total, widest vg.Length
	for i, e := range l.entries {
		l.entries[i].left = total
		total += l.widthOf(e.label)
		widest, l.rows = max(widest, l.widthOf(e.label)), 1
	}
	if room := width - 2*margin; total > room {
		columns := max(int(room/widest), 1)
		for i := range l.entries {
			l.entries[i].left, l.entries[i].row = vg.Length(i%columns)*widest, i/columns
			l.rows = i/columns + 1
		}
	}
	return l
}

func (c Chart) legendEntries() (entries []legendEntry) {
	for _, s := range c.Series {
		if s.Label != "" {
			entries = append(entries, legendEntry{label: s.Label, swatch: c.swatchOf(s)})
		}
	}
	if c.Warmup > 0 {
		entries = append(entries, legendEntry{label: "warm-up", swatch: lineSwatch(draw.LineStyle{Color: warmupShade, Width: blockHeight})})
	}
	if len(c.Changes) > 0 {
		entries = append(entries, legendEntry{label: "link changes", swatch: lineSwatch(changeLine)})
	}
	return entries
}

func (c Chart) swatchOf(s Series) func(draw.Canvas, vg.Point) {
	style := s.lineStyle()
	switch {
	case s.Role == Scatter:
		return func(c draw.Canvas, left vg.Point) { s.drawSymbol(c, left.Add(vg.Point{X: swatchWidth * 3 / 4})) }
	case c.isBar(s) || s.Role == Area:
		style.Width = blockHeight
	case s.Role != Reference:
		style.Width = 2
	}
	return lineSwatch(style)
}

func lineSwatch(style draw.LineStyle) func(draw.Canvas, vg.Point) {
	return func(c draw.Canvas, left vg.Point) { c.StrokeLine2(style, left.X, left.Y, left.X+swatchWidth, left.Y) }
}

func (l legend) widthOf(label string) vg.Length {
	w := swatchWidth + swatchGap + fontSlack*l.style.Width(label) + entryGap
	for _, r := range label {
		// The viewer takes these from another font, whose letters may be square.
		if r > unicode.MaxLatin1 && !unicode.In(r, unicode.Latin, unicode.Greek, unicode.Cyrillic) {
			w += l.style.Font.Size * 2 / 3
		}
	}
	return w
}

func (l legend) height() vg.Length { return vg.Length(l.rows)*rowHeight + 6 }

func (l legend) draw(c draw.Canvas) {
	for _, e := range l.entries {
		x, y := c.Min.X+e.left, c.Max.Y-(vg.Length(e.row)+0.5)*rowHeight
		e.swatch(c, vg.Point{X: x, Y: y})
		c.FillText(l.style, vg.Point{X: x + swatchWidth + swatchGap, Y: y + 1}, e.label)
	}
}
