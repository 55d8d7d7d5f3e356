package chart

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

// roundStep returns the least of 1, 2 or 5 times a power of ten that covers the span in so many steps.
func roundStep(span float64, steps int) float64 {
	least := span / float64(steps)
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= least {
			return m * power
		}
	}
	return 10 * power
}

func roundTicks(end float64, steps int) plot.ConstantTicks {
	return ticksEvery(roundStep(end, steps), end)
}

func ticksEvery(step, end float64) (ticks plot.ConstantTicks) {
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	for i := range int(end/step+1e-9) + 1 {
		v := min(float64(i)*step, end)
		ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', decimals, 64)})
	}
	return ticks
}

// logTicks has 1, 2 and 5 times each power of ten, from at or below low, but at least 1, to above high.
func logTicks(low, high float64) (ticks plot.ConstantTicks) {
	for power := 1.0; ; power *= 10 {
		for _, m := range []float64{1, 2, 5} {
			v := m * power
			if v <= low {
				ticks = nil
			}
			ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', 0, 64)})
			if v > high && len(ticks) > 1 {
				return ticks
			}
		}
	}
}

// categoryTicks names as many categories as have room.
func categoryTicks(names []string) (ticks plot.ConstantTicks) {
	const lettersAcross = 110
	longest := 0
	for _, name := range names {
		longest = max(longest, len(name))
	}
	stride := 1 + len(names)*(longest+1)/lettersAcross
	for i := 0; i < len(names); i += stride {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: names[i]})
	}
	return ticks
}

// grid draws a pale line at each tick of the Y axis.
type grid struct{}

func (grid) Plot(c draw.Canvas, p *plot.Plot) {
	_, y := p.Transforms(&c)
	for _, t := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max)[1:] {
		c.StrokeLine2(draw.LineStyle{Color: color.Gray{Y: 0xe4}, Width: 0.5}, c.Min.X, y(t.Value), c.Max.X, y(t.Value))
	}
}
