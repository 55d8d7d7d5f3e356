package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// absent fills a cell whose figure needs a contender that did not run.
const absent = "–"

func ratio(format string, value, base float64) string {
	if base <= 0 {
		return absent
	}
	return fmt.Sprintf(format, value/base)
}

// quantile returns the least of values that the share q of them do not exceed.
func quantile[T cmp.Ordered](values []T, q float64) T {
	rank := int(math.Ceil(q * float64(len(values))))
	return slices.Sorted(slices.Values(values))[max(rank, 1)-1]
}

// median returns the median of one figure over runs.
func median[Run any](runs []Run, figure func(Run) float64) float64 {
	values := make([]float64, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
