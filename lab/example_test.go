package lab_test

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/lab"
)

// gentle stands for your CCID. It is GAIMD with other parameters, under a name of its own.
type gentle struct{ ccidgaimd.Profile }

func (g gentle) Spec() ccid.Spec {
	spec := g.Profile.Spec()
	spec.Name = "gentle"
	return spec
}

// With this as its main, a program takes such commands as:
//
//	go run . --link "cellular 6mbit" --flow gentle --flow cubic --html report.html
func ExampleMain() {
	lab.Main(gentle{ccidgaimd.Profile{Alpha: 0.1, Beta: 0.9}})
}
