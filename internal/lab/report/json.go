package report

import (
	"encoding/json"
	"io"
	"math"

	"github.com/dccpgo/dccp-go/internal/lab"
)

// The keys of these types are kept for good.
type (
	jsonReport struct {
		Version   string         `json:"version"`
		Real      bool           `json:"real"`
		Scenarios []jsonScenario `json:"scenarios"`
	}
	jsonScenario struct {
		Name  string            `json:"name"`
		Sweep map[string]string `json:"sweep"`
		Text  string            `json:"text"`
		Seed  int               `json:"seed"`
		Runs  int               `json:"runs"`
		Flows []jsonFlow        `json:"flows"`
	}
	jsonFlow struct {
		Name    string                `json:"name"`
		Kind    string                `json:"kind"`
		Figures map[string]jsonFigure `json:"figures"`
	}
	jsonFigure struct {
		Mean      jsonNumber   `json:"mean"`
		Deviation jsonNumber   `json:"deviation"`
		CI95      jsonNumber   `json:"ci95"`
		Runs      []jsonNumber `json:"runs"`
	}
)

// jsonNumber is null for what was not measured.
type jsonNumber float64

func (n jsonNumber) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return []byte(number(float64(n))), nil
}

// WriteJSON writes each figure of each flow of each scenario: its runs, their mean and its confidence interval.
func (r Report) WriteJSON(w io.Writer) error {
	out := jsonReport{Version: r.Version, Real: r.Real}
	for _, section := range r.Sections {
		for _, result := range section.Results {
			out.Scenarios = append(out.Scenarios, toJSON(result))
		}
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(out)
}

func toJSON(r lab.Result) jsonScenario {
	s := jsonScenario{Name: r.Name, Sweep: map[string]string{}, Text: r.String(), Seed: r.Seed, Runs: len(r.Runs)}
	for _, setting := range r.Point {
		s.Sweep[setting.Name] = setting.Value
	}
	for i, f := range r.Flows {
		flow := jsonFlow{Name: f.Name, Kind: string(f.Kind), Figures: map[string]jsonFigure{}}
		for _, c := range columns(r.Scenario) {
			values := r.Each(func(run *lab.Run) float64 { return c.figure(run.Figures[i]) })
			spread := lab.SpreadOf(values)
			figure := jsonFigure{Mean: jsonNumber(spread.Mean), Deviation: jsonNumber(spread.Deviation), CI95: jsonNumber(spread.Interval95())}
			for _, v := range values {
				figure.Runs = append(figure.Runs, jsonNumber(v))
			}
			flow.Figures[c.key] = figure
		}
		s.Flows = append(s.Flows, flow)
	}
	return s
}
